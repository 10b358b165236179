"""Removes noise from projected pixels: a locally adaptive Wiener filter on an undecimated wavelet transform."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint
from ...endmembers.hysime import correlate, regress_bands
from ...endmembers.screening import lit_pixels
from ...numerics.blas import product
from ...numerics.decomposition import decompose
from ...numerics.matrices import column_dots, thin_product

# Per level: the pixels between the taps of its [1 2 1] / 4, and the steps of the window that measures its detail.
_LEVELS = ((1, (1, 2, 4)), (2, (1, 2, 4)), (4, (1, 3)))
# Detail's power over the noise's: all is removed below the first, none above the second.
_NOISE_ONLY, _SIGNAL = 1.3, 3.0
_EDGE_FROM, _EDGE_TO = 3.0, 6.0  # standard deviations of the chi-square between neighbours
_OUTLIER = 16.0  # times the median squared misfit
_NEGLIGIBLE = 1e-10  # noise below this share of the pixels' power is rounding


def removable_noise(pixels: Array, count: int) -> Array:
    """The variance (D,) of the noise in `pixels` (D, N) of `count` materials. Zero where it cannot be told apart."""
    pixels = pixels[:, lit_pixels(pixels)]
    if min(pixels.shape) <= count:
        return np.zeros(len(pixels))
    correlation = correlate(pixels)
    to_noise, _ = regress_bands(correlation, pixels.shape[1])
    checkpoint()
    noise = product(to_noise, pixels)
    misfit = column_dots(noise, noise)
    usual = misfit <= _OUTLIER * np.median(misfit)
    if not usual.all():
        correlation = correlate(pixels[:, usual])
    checkpoint()
    _, variance = regress_bands(correlation, int(usual.sum()))
    # With few bands the regression leaves signal too. What lies outside the materials' span bounds the noise.
    outside = decompose(np.linalg.eigvalsh, correlation)[:-count].mean()
    if outside <= _NEGLIGIBLE * correlation.diagonal().mean() or not variance.any():
        return np.zeros(len(pixels))
    return variance * min(1.0, outside / variance.mean())


@dataclass(frozen=True)
class Denoiser:
    """It works on components that have unit noise and uncorrelated signal."""

    analysis: Array  # from values to components
    synthesis: Array  # and back

    @classmethod
    def of(cls, filters: Array, pixels: Array, noise_variance: Array) -> Denoiser:
        """For the values `filters @ y`."""
        variances, axes = np.linalg.eigh((filters * noise_variance) @ filters.T)
        noisy = variances > 1e-13 * max(variances[-1], 0)
        deviations, axes = np.sqrt(variances[noisy]), axes[:, noisy]
        white = product((axes / deviations).T @ filters, pixels)
        white -= white.mean(axis=1, keepdims=True)
        _, rotation = np.linalg.eigh(white @ white.T)
        return cls(rotation.T @ (axes / deviations).T, (axes * deviations) @ rotation)

    def noise(self, values: Array, valid: Array) -> Array:
        """What to take away from `values` (P, N). `valid` is (rows, columns)."""
        components = thin_product(self.analysis, values).reshape(-1, *valid.shape)
        if not len(components):
            return np.zeros_like(values)
        components *= valid
        links = _links(components, valid), _links(components.swapaxes(1, 2), valid.T)
        levels = []
        for (step, window), variance in zip(_LEVELS, _detail_variances()):
            # Where links are cut, less of the noise gets into the detail.
            linked = (_link_share(links[0], step, len(valid)) + _link_share(links[1], step, len(valid.T)).T) / 2
            expected = variance * _window_sums(linked**2, window)
            levels.append((step, window, (links[0] / 4, links[1] / 4), 1 / np.maximum(expected, 1e-12)))
            links = links[0][step:] * links[0][:-step], links[1][step:] * links[1][:-step]
        for component in components:
            checkpoint()
            image, noise = component, np.zeros(valid.shape)
            for step, window, taps, inverse_expected in levels:
                smooth = _diffuse(image, taps, step)
                detail = image - smooth
                ratio = _window_sums(detail * detail, window) * inverse_expected
                noise += detail * _ramp(ratio, _NOISE_ONLY, _SIGNAL)
                image = smooth
            component[:] = noise
        return thin_product(self.synthesis, components.reshape(len(components), -1))


def _links(components: Array, valid: Array) -> Array:
    """From 1 to 0 (rows - 1, columns): whether a pixel and the one below are valid and have no edge between them.

    A step is an edge if noise explains neither it nor its difference from the steps before and after it.
    """
    joined = valid[1:] & valid[:-1]
    steps, bends = np.zeros(joined.shape), np.zeros(joined[2:].shape)
    for component in components:
        step = component[1:] - component[:-1]
        steps += step**2
        bends += (2 * step[1:-1] - step[2:] - step[:-2]) ** 2
    # Unit noise gives a step the variance 2, and a bend 20.
    chi_square = steps / 2
    chi_square[1:-1] = np.minimum(chi_square[1:-1], np.where(joined[2:] & joined[:-2], bends / 20, np.inf))
    size = len(components)
    return joined * _ramp((chi_square - size) / np.sqrt(2 * size), _EDGE_FROM, _EDGE_TO)


def _link_share(links: Array, step: int, rows: int) -> Array:
    share = np.zeros((rows, links.shape[1]))
    share[step:] += links / 2
    share[:-step] += links / 2
    return share


def _ramp(values: Array, start: float, end: float) -> Array:
    """1 up to `start`, 0 from `end` on."""
    return np.clip((end - values) * (1 / (end - start)), 0, 1)


def _diffuse(image: Array, taps: tuple[Array, Array], step: int) -> Array:
    """Even out the share `taps` of the difference between pixels `step` apart: down columns, then along rows."""
    image = image.copy()
    for view, tap in zip((image, image.T), taps):
        flow = (view[step:] - view[:-step]) * tap
        view[:-step] += flow
        view[step:] -= flow
    return image


def _window_sums(image: Array, steps: tuple[int, ...]) -> Array:
    """[1 2 1] along rows and columns for each of `steps`, with zeros beyond the border."""
    for step in steps:
        for _ in range(2):
            total = image + image
            total[step:] += image[:-step]
            total[:-step] += image[step:]
            image = total.T
    return image


def _detail_variances() -> list[float]:
    """Of each level, for unit white noise and no edges."""
    reach = sum(step for step, _ in _LEVELS)
    image, variances = np.pad([[1.0]], reach), []
    for step, _ in _LEVELS:
        smooth = _window_sums(image, (step,)) / 16
        variances.append(float(np.sum((image - smooth) ** 2)))
        image = smooth
    return variances
