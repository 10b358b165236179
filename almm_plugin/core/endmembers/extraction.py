"""Endmembers from the image alone: how many to take, and which."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.progress import Progress
from ...common.translation import tr
from .finders import Finder, refined_vca
from .hysime import Subspace, hysime
from .screening import band_weights, lit_pixels, sound_pixels

_MOST_WITHOUT_GAP = 10
_GAP = 4.0  # between the signal-to-noise ratios of the last direction counted and the next
_COPIED = 1e-4  # of the median band's noise variance
_KEPT_POWER = 0.999
_EDGE_MARGIN = 1.5
_FAINTEST = 0.2  # signal-to-noise ratio: the noise's own estimate is no more exact than this


def usable_count(subspace: Subspace, pixels: Array, progress: Progress | None = None) -> int:
    """How many endmembers to extract when the user gives no number. `subspace` is HySime's, of the same `pixels`.

    Without outliers, and with the noisiest bands damped, count the directions that stand out from the noise. More
    than 10 that fade into it without a gap are the variability of a real scene: then take as many as hold 99.9 % of
    the signal's power, 10 at most.
    """
    progress = progress or Progress()
    sound = sound_pixels(pixels, max(subspace.count, 1), progress.part(0, 0.6))
    n_sound = int(sound.sum())
    if n_sound <= 1:
        return 1
    weights = band_weights(subspace.noise_variance, float(np.mean(subspace.signal_power + subspace.noise_power)))
    # A band that was copied or interpolated from others shows no noise, so its noise would count as signal.
    weights[subspace.noise_variance < _COPIED * np.median(subspace.noise_variance)] = 0
    if not sound.all() or weights.min() < 1:
        subspace = hysime(pixels[:, sound] * weights[:, None], progress.part(0.6, 1))
    # Marchenko and Pastur: how far the strongest direction of pure noise exceeds the noise's power in a sample.
    edge = (1 + np.sqrt(len(pixels) / n_sound)) ** 2 - 1
    ratios = subspace.signal_power / subspace.noise_power
    clear = ratios > max(_EDGE_MARGIN * edge, _FAINTEST)
    count = int(clear.sum())
    if count > _MOST_WITHOUT_GAP and (clear.all() or ratios[clear].min() < _GAP * ratios[~clear].max()):
        power = np.cumsum(subspace.signal_power[clear])
        count = int(np.clip(np.sum(power < _KEPT_POWER * power[-1]) + 1, 2, _MOST_WITHOUT_GAP))
    return min(max(count, 1), n_sound)


def extract(
    pixels: Array,
    smoothed: Array | None,
    count: int,
    *,
    finder: Finder = refined_vca,
    seed: int = 0,
    progress: Progress | None = None,
) -> tuple[Array, Array]:
    """Endmembers (D, P) of `pixels` (D, N), and the index of the pixel at which each was found.

    `smoothed` (D, N) holds each pixel's 3 x 3 mean, if the pixels have a layout.
    """
    progress = progress or Progress()
    _check_count(count, len(pixels), int(lit_pixels(pixels).sum()))
    endmembers, indices = finder(pixels, smoothed, count, np.random.default_rng(seed), progress)
    if np.linalg.matrix_rank(endmembers, tol=1e-9 * np.abs(endmembers).max()) < count:
        progress.warn(
            tr(
                "The image holds fewer than {count} independent spectra, so some endmembers are mixtures or copies "
                "of others. Ask for fewer endmembers.",
                count=count,
            )
        )
    progress.advance(1)
    return endmembers, indices


def _check_count(count: int, n_bands: int, n_lit: int) -> None:
    if not n_lit:
        raise AlmmError(tr("Every valid pixel is zero, so there are no endmembers to find. Check the image and mask."))
    if not 1 <= count <= min(n_bands, n_lit):
        raise AlmmError(
            tr(
                "{count} endmembers cannot be found in {pixels} usable pixels of {bands} bands. "
                "Ask for 1 to {most}, or give a library of endmembers.",
                count=count,
                pixels=n_lit,
                bands=n_bands,
                most=min(n_bands, n_lit),
            )
        )
