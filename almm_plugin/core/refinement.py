"""Our endmembers: several runs of VCA, each moved to the mean of its purest pixels, and put on the image's scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..progress import Progress
from .active_set import solve_nonnegative
from .hysime import correlate
from .products import column_dots
from .vca import find_vertices, leading_axes, onto_plane

_RUNS, _ROUNDS = 12, 6
_PURITY_BAND = 2.0  # standard errors below the purest pixel
_WIDEST_BAND = 0.15
_JUDGED_PIXELS = 2000
_SCALE_LIMIT = 1.5
_SCALE_PRIOR = 1.0
_CAUTION = 2.0
_GATE = 5.0


@dataclass(frozen=True)
class _Cloud:
    """Pixels in the signal's subspace."""

    points: Array  # (P, N)
    steady: Array  # (P, N), the same with less noise, where neighbours agree
    noise: Array  # (N,), standard deviation of `steady` along any axis


def refined_endmembers(
    pixels: Array, smoothed: Array | None, kept: Array, count: int, random: np.random.Generator, progress: Progress
) -> tuple[Array, Array]:
    """Endmembers (D, P) from the `kept` (N,) of `pixels`, and the index among those kept of the purest of each."""
    pixels = pixels if kept.all() else pixels[:, kept]
    _, axes = leading_axes(correlate(pixels, progress.part(0, 0.3)), count)
    points = axes.T @ pixels
    energy = column_dots(pixels, pixels)
    misfit = np.maximum(energy - column_dots(points, points), 1e-14 * energy) / max(len(pixels) - count, 1)
    cloud = _steadied(points, None if smoothed is None else (axes.T @ smoothed)[:, kept], misfit)
    judged = cloud.steady[:, :: -(-len(energy) // _JUDGED_PIXELS)]
    starts = _starting_points(cloud)
    runs = []
    for run in range(_RUNS):
        progress.advance(0.3 + 0.7 * run / _RUNS)
        members = _purify(cloud, find_vertices(starts, random), progress)
        runs.append((_misfit(judged, _means(cloud.steady, members)), members))
    best = min(misfit for misfit, _ in runs) + 1e-9 * np.sum(judged**2)
    members = next(members for misfit, members in runs if misfit <= best)
    endmembers = _means(pixels, members)
    vertices = axes.T @ endmembers
    return endmembers * _scales(cloud.steady, vertices), np.array([group[0] for group in members])


def _steadied(points: Array, neighbourhoods: Array | None, variance: Array) -> _Cloud:
    if neighbourhoods is None:
        return _Cloud(points, points, np.sqrt(variance))
    size = len(points)
    lengths = column_dots(neighbourhoods, neighbourhoods)
    along = column_dots(points, neighbourhoods) / np.where(lengths > 0, lengths, np.inf)
    across = points - along * neighbourhoods
    agree = (column_dots(across, across) < (size + _GATE * np.sqrt(2 * size)) * variance) & (np.abs(along - 1) < 0.5)
    return _Cloud(points, np.where(agree, neighbourhoods, points), np.sqrt(np.where(agree, variance / 9, variance)))


def _starting_points(cloud: _Cloud) -> Array:
    plane = onto_plane(cloud.steady)
    return plane


def _purify(cloud: _Cloud, vertices: Array, progress: Progress) -> list[Array]:
    members = [np.array([index]) for index in vertices]
    for _ in range(_ROUNDS):
        progress.check()
        corners = _means(cloud.steady, members)
        unmixing = np.linalg.pinv(corners / np.linalg.norm(corners, axis=0), 1e-7)
        amounts = unmixing @ cloud.steady
        total = amounts.sum(axis=0)
        total = np.maximum(total, np.linalg.norm(cloud.steady, axis=0))
        spread = np.linalg.norm(unmixing - unmixing.sum(axis=0), axis=1)
        members = []
        for amount, gain in zip(amounts, spread):
            purity, error = amount / total, gain * cloud.noise / total
            sure = purity - _CAUTION * error
            top = int(sure.argmax())
            group = np.flatnonzero(sure >= sure[top] - min(_PURITY_BAND * error[top], _WIDEST_BAND))
            members.append(np.concatenate([[top], group[group != top]]))
    return members


def _means(values: Array, members: list[Array]) -> Array:
    return np.stack([values[:, group].mean(axis=1) for group in members], axis=1)


def _misfit(points: Array, vertices: Array) -> float:
    amounts, _ = solve_nonnegative(vertices.T @ vertices, vertices.T @ points)
    return float(np.sum((points - vertices @ amounts) ** 2))


def _scales(points: Array, vertices: Array) -> Array:
    amounts, _ = solve_nonnegative(vertices.T @ vertices, vertices.T @ points)
    gram = amounts @ amounts.T
    inverse = 1 + np.linalg.solve(gram + _SCALE_PRIOR * np.eye(len(gram)), amounts @ (1 - amounts.sum(axis=0)))
    return 1 / np.clip(inverse, 1 / _SCALE_LIMIT, _SCALE_LIMIT)
