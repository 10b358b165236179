"""The search for the best model without numba: the same steps, for many pixels at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .....common.arrays import Array
from .....common.progress import checkpoint

_BATCH_VALUES = 2**17  # spectra times pixels
_SHARED_HOLES = 64  # pixels; rarer patterns of holes are searched together, each pixel with its own Gram matrix


def search_vectorised(
    grams: Array,
    pattern: Array,
    targets: Array,
    energy: Array,
    next_class: Array,
    stops: Array,
    limits: Array,
    dependent: float,
    to_beat: Array,
    spectra: Array,
    fractions: Array,
) -> None:
    """The twin of `search.search`."""
    for pixels, gram in _batches(grams, pattern, to_beat > 1e-300):
        powers, own = np.einsum("iim->im", gram), (to_beat[pixels], spectra[pixels], fractions[pixels])
        nothing = np.zeros((0, len(pixels))), np.zeros((0, *powers.shape))
        start = _Start((), 0, gram, powers, targets.take(pixels, axis=1), energy[pixels], *nothing)
        _Search(next_class, stops, limits, dependent * powers, *own).extend(start)
        to_beat[pixels], spectra[pixels], fractions[pixels] = own


def _batches(grams: Array, pattern: Array, is_open: Array) -> Iterator[tuple[Array, Array]]:
    """Pixels, and their Gram matrix (n, n, 1) or matrices (n, n, pixels)."""
    is_shared = np.bincount(pattern, minlength=len(grams)) >= _SHARED_HOLES
    is_shared[0], step = True, max(64, _BATCH_VALUES // grams.shape[1])
    for number in np.flatnonzero(is_shared):
        pixels = np.flatnonzero(is_open & (pattern == number))
        yield from ((pixels[at : at + step], grams[number, :, :, None]) for at in range(0, len(pixels), step))
    rare, step = np.flatnonzero(is_open & ~is_shared[pattern]), max(1, 2**20 // grams[0].size)
    for pixels in (rare[at : at + step] for at in range(0, len(rare), step)):
        yield pixels, np.moveaxis(grams, 0, -1).take(pattern[pixels], axis=2)


class _Start(NamedTuple):
    """The spectra `taken` so far, and what they leave of the pixels and of the spectra from `first` on."""

    taken: tuple[int, ...]
    first: int
    gram: Array  # empty once only the last spectrum is to come
    powers: Array  # its diagonal
    targets: Array
    misfit: Array
    fractions: Array  # (taken, N)
    slopes: Array  # (taken, spectra, 1 or N): how far the fractions fall for each unit of a further spectrum


@dataclass(frozen=True)
class _Search:
    next_class: Array
    stops: Array
    limits: Array
    least_power: Array
    to_beat: Array
    spectra: Array
    fractions: Array

    def extend(self, start: _Start) -> None:
        checkpoint()
        taken, first, gram, powers, targets, misfit, fractions, slopes = start
        inverse = 1 / np.where(powers > self.least_power[first:], powers, np.nan)
        to_come = len(self.stops) - len(taken) - 1
        if not to_come:
            self._finish(start, inverse)
        for own in range(self.stops[len(taken)] - first if to_come else 0):
            later = slice(self.next_class[first + own] - first, None)
            overlaps, fraction = gram[own, later], targets[own] * inverse[own]
            slope, left = overlaps * inverse[own], overlaps * fraction
            longer = _Start(
                (*taken, first + own),
                first + later.start,
                gram[later, later] - overlaps[:, None] * slope if to_come > 1 else gram[:0],
                powers[later] - overlaps * slope,
                np.subtract(targets[later], left, out=left),
                misfit - targets[own] * fraction,
                np.concatenate([fractions - slopes[:, own] * fraction, fraction[None]]),
                np.concatenate([slopes[:, later] - slopes[:, own, None] * slope, slope[None]]),
            )
            self.extend(longer)

    def _finish(self, start: _Start, inverse: Array) -> None:
        """Few of the spectra that could end the model beat the best so far, and only those are held to the limits."""
        explained = start.targets * start.targets
        explained *= inverse
        places = np.flatnonzero(explained > start.misfit - self.to_beat)
        if not len(places):
            return
        spectra = places // len(start.misfit)
        pixels, own = places - spectra * len(start.misfit), places if inverse.size == explained.size else spectra
        last = start.targets.take(places) * inverse.take(own)
        slopes = start.slopes.reshape(len(start.taken), inverse.size).take(own, axis=1)
        found = np.concatenate([start.fractions.take(pixels, axis=1) - slopes * last, last[None]])
        (lowest, highest, least_shade, most_shade), shade = self.limits, 1 - found.sum(axis=0)
        keeps = ((found >= lowest) & (found <= highest)).all(axis=0) & (shade >= least_shade) & (shade <= most_shade)
        kept = np.flatnonzero(keeps)
        kept = kept[np.argsort(explained.take(places[kept]))]  # of a pixel's several, the last to be stored stays
        pixels = pixels[kept]
        self.to_beat[pixels] = start.misfit[pixels] - explained.take(places[kept])
        self.spectra[pixels, :-1], self.spectra[pixels, -1] = start.taken, start.first + spectra[kept]
        self.fractions[pixels] = found.T[kept]
