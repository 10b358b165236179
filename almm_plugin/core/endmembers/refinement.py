"""Our endmembers: the best-fitting set among the purest pixels of many runs of VCA, put on the image's scale."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.blas import product
from .cloud import Cloud, amounts_of, on_image_scale
from .vca import find_vertices, leading_axes, onto_plane

_FEWEST_RUNS, _MOST_RUNS, _MOST_VERTICES = 2, 12, 96
_ROUNDS, _SWEEPS = 4, 2
_CAUTION, _PURITY_BAND = 2.0, 4.0  # standard errors
_WIDEST_BAND = 0.2  # of abundance
_FEWEST_JUDGED, _MOST_JUDGED, _JUDGING_WORK = 300, 2000, 200_000  # a pixel costs the square of the count
_SWAP_GAIN = 0.99  # a smaller improvement is chance
_SWAP_PLACES = 3
_WIDE_SHARES = (0.005, 0.03, 0.1)


def refined_endmembers(
    pixels: Array, cloud: Cloud, count: int, random: np.random.Generator, progress: Progress
) -> tuple[Array, Array]:
    """Endmembers (D, P) of `pixels` (D, N), whose `cloud` is given, and the index of the purest pixel of each."""
    runs, views = [], _views(cloud, count)
    n_runs = min(max(_MOST_VERTICES // count, _FEWEST_RUNS), _MOST_RUNS)
    for run in range(n_runs):
        progress.advance(0.5 * run / n_runs)
        runs.append(_purify(cloud, find_vertices(views[run % len(views)], random), progress))
    if cloud.lift:
        runs += [wide for run in runs[: n_runs // 3] for wide in _widened(cloud, run)]
    groups = _best_fitting(cloud, runs, progress.part(0.5, 1))
    # Without variability, all that lies outside the subspace is noise.
    endmembers = _means(pixels, groups) if cloud.lift else cloud.axes @ _means(cloud.points[:-1], groups)
    return on_image_scale(endmembers, pixels, cloud), np.array([group[0] for group in groups])


def _views(cloud: Cloud, count: int) -> list[Array]:
    """The points as VCA takes them: with their scale removed, and with it kept."""
    views = []
    for lift in (cloud.lift, np.abs(cloud.points).max()):
        lifted = cloud.points.copy()
        lifted[-1] = lift
        views.append(onto_plane(product(leading_axes(product(lifted, lifted.T), count)[1].T, lifted)))
    return views


def _purify(cloud: Cloud, vertices: Array, progress: Progress) -> list[Array]:
    """Move each vertex to the pixels that are as pure as any, within their noise. The purest comes first."""
    groups = [np.array([index]) for index in vertices]
    lengths = np.linalg.norm(cloud.points, axis=0)
    for _ in range(_ROUNDS):
        progress.check()
        corners = _means(cloud.points, groups)
        unmixing = np.linalg.pinv(corners / np.linalg.norm(corners, axis=0), 1e-7)
        amounts = product(unmixing, cloud.points)
        total = np.maximum(amounts.sum(axis=0), lengths)
        noise = cloud.noise / total
        gains = np.linalg.norm(unmixing - unmixing.sum(axis=0), axis=1)
        before, groups = groups, []
        for amount, gain in zip(amounts, gains):
            purity = amount / total - _CAUTION * gain * noise
            purity[[group[0] for group in groups]] = -np.inf
            top = int(purity.argmax())
            group = np.flatnonzero(purity >= purity[top] - min(_PURITY_BAND * gain * noise[top], _WIDEST_BAND))
            groups.append(np.concatenate([[top], group[group != top]]))
        if all(map(np.array_equal, before, groups)):
            break
    return groups


def _widened(cloud: Cloud, groups: list[Array]) -> list[list[Array]]:
    """Runs whose groups are fixed shares of all pixels: typical spectra of each material, not extreme ones."""
    amounts = amounts_of(cloud.points, _means(cloud.points, groups))
    ranking = np.argsort(-amounts / np.maximum(amounts.sum(axis=0), 1e-12), axis=1, kind="stable")
    return [list(ranking[:, : max(1, int(share * len(cloud.noise)))]) for share in _WIDE_SHARES]


def _best_fitting(cloud: Cloud, runs: list[list[Array]], progress: Progress) -> list[Array]:
    """The run that fits the pixels best, with groups of the other runs swapped in while they improve the fit."""
    size, n_pixels = len(runs[0]), len(cloud.noise)
    groups = [group for run in runs for group in run]
    tops, centres = np.array([group[0] for group in groups]), _means(cloud.points[:-1], groups)
    n_judged = min(max(_JUDGING_WORK // size**2, _FEWEST_JUDGED), _MOST_JUDGED)
    judged = cloud.points[:-1, np.union1d(np.arange(0, n_pixels, -(-n_pixels // n_judged)), tops)]
    rounding = 1e-12 * np.sum(judged**2)

    def misfit(chosen: Array) -> float:
        amounts = amounts_of(judged, centres[:, chosen])
        scale_misfit = cloud.lift * np.log(np.maximum(amounts.sum(axis=0), 1e-2))
        return float(np.sum((judged - product(centres[:, chosen], amounts)) ** 2) + scale_misfit @ scale_misfit)

    chosen = min(np.arange(len(groups)).reshape(-1, size), key=lambda run: misfit(run) // rounding)
    lowest = misfit(chosen)
    candidates = np.sort(np.unique(centres, axis=1, return_index=True)[1])
    for sweep in range(_SWEEPS):
        before = lowest
        for step, candidate in enumerate(candidates):
            progress.advance((sweep + step / len(candidates)) / _SWEEPS)
            places = _replaceable(centres[:, chosen], centres[:, candidate])
            for trial in np.where(np.arange(size) == places[:, None], candidate, chosen):
                if len(set(tops[trial])) == size and (value := misfit(trial)) < _SWAP_GAIN * lowest - rounding:
                    chosen, lowest = trial, value
        if lowest == before:
            break
    return [groups[index] for index in chosen]


def _replaceable(vertices: Array, candidate: Array) -> Array:
    """Where to try `candidate`: in place of the vertex nearest to the others' span, and of those it is made of."""
    unmixing = np.linalg.pinv(vertices, 1e-7)
    merit = unmixing @ candidate
    merit[np.linalg.norm(unmixing, axis=1).argmax()] = np.inf
    return np.argsort(-merit, kind="stable")[:_SWAP_PLACES]


def _means(values: Array, groups: list[Array]) -> Array:
    return np.stack([values[:, group].mean(axis=1) for group in groups], axis=1)
