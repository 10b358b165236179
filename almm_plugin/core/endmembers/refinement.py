"""Our endmembers: the best-fitting set among the purest pixels of many runs of VCA, put on the image's scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.active_set import solve_nonnegative
from ..numerics.blas import product
from ..numerics.matrices import column_dots
from .hysime import correlate, regress_bands
from .screening import band_weights
from .vca import find_vertices, leading_axes, onto_plane

_FEWEST_RUNS, _MOST_RUNS, _MOST_VERTICES = 2, 12, 96
_ROUNDS, _SWEEPS = 4, 2
_SPARE_AXES = 5  # beyond the endmembers' span: they show a spectrum that is extreme but odd
_EDGE_MARGIN = 1.5  # over the largest eigenvalue that white noise gives
_SCALE_SPREAD = 0.2  # expected of S around 1
_GATE = 5.0  # standard deviations of the chi-square by which a pixel may differ from its neighbourhood
_STEADIER = 0.5  # of a pixel's noise variance: the most that its neighbourhood may have
_FAINTEST = 4.0  # times the RMS of the variability
_CAUTION, _PURITY_BAND = 2.0, 4.0  # standard errors
_WIDEST_BAND = 0.2  # of abundance
_FEWEST_JUDGED, _MOST_JUDGED, _JUDGING_WORK = 300, 2000, 200_000  # a pixel costs the square of the count
_SCALED_PIXELS, _SCALE_LIMIT = 10_000, 1.5
_SWAP_GAIN = 0.99  # a smaller improvement is chance
_SWAP_PLACES = 3
_WIDE_SHARES = (0.005, 0.03, 0.1)


@dataclass(frozen=True)
class _Cloud:
    """Pixels on their leading axes, with less noise where neighbours agree."""

    points: Array  # (axes + 1, N); the last coordinate is a constant, whose misfit is that of S to 1
    noise: Array  # (N,), standard deviation along any one axis
    axes: Array  # (D, axes), the spectrum of each coordinate

    @property
    def lift(self) -> float:
        """The constant coordinate. It is 0 in a scene without variability, where the scale is left free."""
        return float(self.points[-1, 0])


def refined_endmembers(
    pixels: Array, smoothed: Array | None, kept: Array, count: int, random: np.random.Generator, progress: Progress
) -> tuple[Array, Array]:
    """Endmembers (D, P) from the `kept` (N,) of `pixels`, and the index among those kept of the purest of each."""
    if not kept.all():
        pixels, smoothed = pixels[:, kept], None if smoothed is None else smoothed[:, kept]
    if count == 1:
        mean = pixels.mean(axis=1)
        return mean[:, None], np.array([np.argmin(column_dots(pixels, pixels) - 2 * mean @ pixels)])
    cloud = _reduce(pixels, smoothed, count, progress.part(0, 0.2))
    runs, views = [], _views(cloud, count)
    n_runs = min(max(_MOST_VERTICES // count, _FEWEST_RUNS), _MOST_RUNS)
    for run in range(n_runs):
        progress.advance(0.2 + 0.4 * run / n_runs)
        runs.append(_purify(cloud, find_vertices(views[run % len(views)], random), progress))
    if cloud.lift:
        runs += [wide for run in runs[: n_runs // 3] for wide in _widened(cloud, run)]
    groups = _best_fitting(cloud, runs, progress.part(0.6, 1))
    # Without variability, all that lies outside the subspace is noise.
    endmembers = _means(pixels, groups) if cloud.lift else cloud.axes @ _means(cloud.points[:-1], groups)
    # An endmember as faint as the variability would be found, in large amounts, wherever that resembles it.
    endmembers *= np.maximum(_FAINTEST * _SCALE_SPREAD * cloud.lift / np.linalg.norm(endmembers, axis=0), 1)
    endmembers *= _scales(pixels[:, :: -(-pixels.shape[1] // _SCALED_PIXELS)], endmembers)
    return endmembers, np.array([group[0] for group in groups])


def _reduce(pixels: Array, smoothed: Array | None, count: int, progress: Progress) -> _Cloud:
    correlation = correlate(pixels, progress)
    weights = band_weights(regress_bands(correlation, pixels.shape[1])[1], correlation.diagonal().mean())
    powers, axes = leading_axes(correlation * weights * weights[:, None], min(len(pixels), count + _SPARE_AXES))
    filters = axes.T * weights

    def measure(spectra: Array) -> tuple[Array, Array, Array]:
        """Coordinates, energy, and the variance per band that the endmembers' span leaves."""
        energy, points = np.einsum("d,dn,dn->n", weights**2, spectra, spectra), product(filters, spectra)
        misfit = np.maximum(energy - column_dots(points[:count], points[:count]), 1e-14 * energy)
        return points, energy, misfit / max(len(spectra) - count, 1)

    points, energy, variance = measure(pixels)
    variability = _variability(powers[count:], float(variance.mean()), pixels.shape)
    if smoothed is not None:
        neighbourhoods, _, their_variance = measure(smoothed)
        points, variance = _steadied(points, variance, neighbourhoods, their_variance)
    if not variability:
        points, axes = points[:count], axes[:, :count]
    lift = np.full(len(energy), np.sqrt(variability) / _SCALE_SPREAD)
    noise = np.sqrt(variance + variability * energy / energy.mean())
    return _Cloud(np.vstack([points, lift]), noise, axes / weights[:, None])


def _variability(spare_powers: Array, noise: float, shape: tuple[int, ...]) -> float:
    """The power outside the endmembers' span that is not noise: none in a scene that follows the model."""
    return float(np.maximum(spare_powers - _EDGE_MARGIN * noise * (1 + np.sqrt(shape[0] / shape[1])) ** 2, 0).sum())


def _steadied(points: Array, variance: Array, neighbourhoods: Array, their_variance: Array) -> tuple[Array, Array]:
    """Each point or, where that differs from it by noise and scale alone, its neighbourhood; and their variance."""
    lengths = column_dots(neighbourhoods, neighbourhoods)
    along = column_dots(points, neighbourhoods) / np.where(lengths > 0, lengths, np.inf)
    across = points - along * neighbourhoods
    limit = len(points) + _GATE * np.sqrt(2 * len(points))
    agree = (column_dots(across, across) < limit * variance) & (np.abs(along - 1) < 0.5)
    # An outlier among the neighbours, or too few of them, shows in the neighbourhood's own misfit.
    agree &= their_variance < _STEADIER * variance
    return np.where(agree, neighbourhoods, points), np.where(agree, np.maximum(their_variance, variance / 9), variance)


def _views(cloud: _Cloud, count: int) -> list[Array]:
    """The points as VCA takes them: with their scale removed, and with it kept."""
    views = []
    for lift in (cloud.lift, np.abs(cloud.points).max()):
        lifted = cloud.points.copy()
        lifted[-1] = lift
        views.append(onto_plane(product(leading_axes(product(lifted, lifted.T), count)[1].T, lifted)))
    return views


def _purify(cloud: _Cloud, vertices: Array, progress: Progress) -> list[Array]:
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


def _widened(cloud: _Cloud, groups: list[Array]) -> list[list[Array]]:
    """Runs whose groups are fixed shares of all pixels: typical spectra of each material, not extreme ones."""
    amounts = _amounts(cloud.points, _means(cloud.points, groups))
    ranking = np.argsort(-amounts / np.maximum(amounts.sum(axis=0), 1e-12), axis=1, kind="stable")
    return [list(ranking[:, : max(1, int(share * len(cloud.noise)))]) for share in _WIDE_SHARES]


def _best_fitting(cloud: _Cloud, runs: list[list[Array]], progress: Progress) -> list[Array]:
    """The run that fits the pixels best, with groups of the other runs swapped in while they improve the fit."""
    size, n_pixels = len(runs[0]), len(cloud.noise)
    groups = [group for run in runs for group in run]
    tops, centres = np.array([group[0] for group in groups]), _means(cloud.points[:-1], groups)
    n_judged = min(max(_JUDGING_WORK // size**2, _FEWEST_JUDGED), _MOST_JUDGED)
    judged = cloud.points[:-1, np.union1d(np.arange(0, n_pixels, -(-n_pixels // n_judged)), tops)]
    rounding = 1e-12 * np.sum(judged**2)

    def misfit(chosen: Array) -> float:
        amounts = _amounts(judged, centres[:, chosen])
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


def _amounts(points: Array, vertices: Array) -> Array:
    return solve_nonnegative(vertices.T @ vertices, product(vertices.T, points))[0]


def _scales(points: Array, vertices: Array) -> Array:
    """The factor for each endmember that brings the pixels' scales nearest to 1."""
    amounts = _amounts(points, vertices)
    gram, excess = amounts @ amounts.T, 1 - amounts.sum(axis=0)
    unexplained = excess - np.linalg.lstsq(gram, amounts @ excess, rcond=1e-10)[0] @ amounts
    ridge = (unexplained @ unexplained + 1e-9) * np.eye(len(gram))
    inverse = np.clip(1 + np.linalg.solve(gram + ridge, amounts @ excess), 1 / _SCALE_LIMIT, _SCALE_LIMIT)
    return (np.median(inverse @ amounts) or 1.0) / inverse
