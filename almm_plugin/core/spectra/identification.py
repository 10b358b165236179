"""How well endmembers match library spectra: by spectral angle, and by spectral feature fitting."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.blas import product
from ..numerics.matrices import column_dots
from ..pixels.holes import Holes
from .continuum import absorption_depths

_CHUNK_VALUES = 2**19
_FEWEST_FOR_ANGLE, _FEWEST_FOR_FEATURES = 2, 4
_FEWEST_SHARE = 0.25  # of the endmember's bands: on a short stretch, anything matches
_FLAT = 1e-9  # depths that vary less than this are rounding


def spectral_angles(endmembers: Array, library: Array, progress: Progress | None = None) -> Array:
    """Degrees (P, n) between `endmembers` (D, P) and `library` (D, n), on the bands that each pair shares.

    NaN where they share too few bands, or one of them is zero on those.
    """
    own, has_own = _zero_filled(endmembers)
    fewest = np.maximum(_FEWEST_FOR_ANGLE, _FEWEST_SHARE * has_own.sum(axis=0))[:, None]
    angles = np.empty((endmembers.shape[1], library.shape[1]))
    for part in _chunks(library, progress):
        other, has_other = _zero_filled(library[:, part])
        norms = np.sqrt(product((own**2).T, has_other)) * np.sqrt(product(has_own.T, other**2))
        norms[(norms == 0) | (product(has_own.T, has_other) < fewest)] = np.nan
        angles[:, part] = np.degrees(np.arccos(np.clip(product(own.T, other) / norms, -1, 1)))
    return angles


def feature_fits(
    endmembers: Array, library: Array, wavelengths: Array | None, progress: Progress | None = None
) -> Array:
    """Scores (P, n) from 0 to 1: how well each library spectrum's absorptions, scaled in depth, fit the endmember's.

    Both continua are taken on the bands that the pair shares. NaN where those are too few; 0 without absorptions.
    Without `wavelengths`, bands count as evenly spaced.
    """
    wavelengths = np.arange(len(endmembers), dtype=np.float64) if wavelengths is None else np.asarray(wavelengths)
    distinct = np.unique(wavelengths).astype(np.float64)
    own = _by_wavelength(endmembers, wavelengths)
    own_holes = Holes(np.isnan(own))
    scores = np.empty((endmembers.shape[1], library.shape[1]))
    for part in _chunks(library, progress):
        other = _by_wavelength(library[:, part], wavelengths)
        for pattern, gaps in enumerate(own_holes.masks):
            members = np.flatnonzero(own_holes.pattern == pattern)
            scores[members, part] = _fit(own[~gaps][:, members], other[~gaps], distinct[~gaps], progress)
    return scores


def spectral_residual(endmember: Array, spectrum: Array, wavelengths: Array | None) -> Array:
    """What a scaled `spectrum` (D,) leaves of `endmember` (D,) on their shared bands, in order of wavelength."""
    return _unexplained(_shared(endmember, spectrum, wavelengths)[0])


def feature_residual(endmember: Array, spectrum: Array, wavelengths: Array | None) -> Array:
    """The same for their absorptions."""
    return _unexplained(_unit_features(*_shared(endmember, spectrum, wavelengths)))


def _shared(endmember: Array, spectrum: Array, wavelengths: Array | None) -> tuple[Array, Array]:
    wavelengths = np.arange(len(endmember), dtype=np.float64) if wavelengths is None else np.asarray(wavelengths)
    pair = _by_wavelength(np.column_stack([endmember, spectrum]), wavelengths)
    both = ~np.isnan(pair).any(axis=1)
    return pair[both], np.unique(wavelengths)[both]


def _unexplained(pair: Array) -> Array:
    own, other = pair.T
    return own - other * (own @ other) / max(other @ other, 1e-300)


def _fit(endmembers: Array, library: Array, wavelengths: Array, progress: Progress | None) -> Array:
    """The scores of endmembers that have every band."""
    scores = np.full((endmembers.shape[1], library.shape[1]), np.nan)
    enough = np.sum(~np.isnan(library), axis=0) >= max(_FEWEST_FOR_FEATURES, _FEWEST_SHARE * len(library))
    if not enough.any():
        return scores
    features = _unit_features(library[:, enough], wavelengths)
    holes = Holes(np.isnan(library[:, enough]))
    for row, endmember in enumerate(endmembers.T):
        if progress:
            progress.check()
        own = _unit_features(np.where(holes.masks.T, np.nan, endmember[:, None]), wavelengths)
        scores[row, enough] = (
            product(own[:, 0], features) if own.shape[1] == 1 else column_dots(own[:, holes.pattern], features)
        )
    return np.clip(scores, 0, 1)


def _unit_features(spectra: Array, wavelengths: Array) -> Array:
    """Centred depths of length 1, whose dot product is the correlation of the least-squares line between them."""
    depths, present = _zero_filled(absorption_depths(spectra, wavelengths))
    depths -= present * (depths.sum(axis=0) / present.sum(axis=0))
    length = np.linalg.norm(depths, axis=0)
    return depths / np.where(length > _FLAT, length, np.inf)


def _by_wavelength(spectra: Array, wavelengths: Array) -> Array:
    """`spectra` in rising order of wavelength, with the mean where one is repeated, and NaN for missing values."""
    order = np.argsort(wavelengths, kind="stable")
    values, present = _zero_filled(spectra[order])
    starts = np.unique(wavelengths[order], return_index=True)[1]
    if len(starts) < len(order):
        values, present = np.add.reduceat(values, starts), np.add.reduceat(present, starts)
    return values / np.where(present > 0, present, np.nan)


def _zero_filled(spectra: Array) -> tuple[Array, Array]:
    """`spectra` with 0 for missing values, and 1 or 0 for whether each value is there."""
    present = np.isfinite(spectra)
    return np.where(present, spectra, 0).astype(np.float64, copy=False), present.astype(np.float64)


def _chunks(library: Array, progress: Progress | None) -> Iterator[slice]:
    n_bands, count = library.shape
    step = max(1, _CHUNK_VALUES // n_bands)
    for start in range(0, count, step):
        if progress:
            progress.advance(start / count)
        yield slice(start, start + step)
