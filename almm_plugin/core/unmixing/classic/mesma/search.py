"""Finds each pixel's best model of a given size.

No model is ever set against the bands. Taking a spectrum into a model eliminates it from the normal equations of all
later ones, so models that begin alike share that work, and the last spectrum costs a few operations.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .....common.arrays import Array
from .....common.progress import checkpoint
from ....numerics.backend import nogil
from .search_numpy import search_vectorised

COMPILED_TRY, NUMPY_TRY = 2e-9, 1e-8  # seconds, for one model on one pixel
_DEPENDENT = 1e-12  # a spectrum with less of its power outside the others of a model adds nothing to it
_TRIES_PER_CALL = 10**8  # so that Cancel is heard


class Fit(NamedTuple):
    misfit: Array  # (N,), squared; infinite where no model keeps the limits
    spectra: Array  # (size, N)
    fractions: Array  # (size, N)


def count_models(labels: Array, sizes: Sequence[int]) -> int:
    counts = [1] + [0] * max(sizes, default=0)  # of the models of each size, from the classes so far
    for members in np.bincount(labels).tolist():
        counts = [own + members * smaller for own, smaller in zip(counts, [0, *counts])]
    return sum(counts[size] for size in sizes)


def best_models(
    grams: Array, pattern: Array, targets: Array, energy: Array, most: Array, labels: Array, size: int, limits: Array
) -> Fit:
    """Of `size` spectra with different `labels`, which are sorted, and a squared misfit of at `most` (N,)."""
    count, bound = len(energy), np.nextafter(most, np.inf)
    misfit, spectra, fractions = bound.copy(), np.zeros((count, size), np.int64), np.zeros((count, size))
    next_class = np.searchsorted(labels, labels, side="right").astype(np.int64)
    # The spectrum at each place of a model must leave enough classes for the later places.
    stops = np.searchsorted(labels, labels[-1] - np.arange(size)[::-1], side="right").astype(np.int64)
    grams, pattern, step = np.ascontiguousarray(grams), pattern.astype(np.int32), count
    if search.is_compiled:
        step = _TRIES_PER_CALL // count_models(labels, [size])
    for start in range(0, count, max(1, step)):
        checkpoint()
        part = slice(start, start + max(1, step))
        given = pattern[part], np.ascontiguousarray(targets[:, part]), energy[part]
        search(grams, *given, next_class, stops, limits, _DEPENDENT, misfit[part], spectra[part], fractions[part])
    return Fit(np.where(misfit < bound, misfit, np.inf), spectra.T, fractions.T)


@nogil(
    "void(f8[:,:,::1], i4[::1], f8[:,::1], f8[::1], i8[::1], i8[::1], f8[::1], f8, f8[::1], i8[:,::1], f8[:,::1])",
    twin=search_vectorised,
)
def search(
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
    """Lowers `to_beat` (N,) wherever a model does, and notes its `spectra` and `fractions` (N, size)."""
    # Unsigned indices spare numba the test for negative ones, so that the loops over spectra are vectorised.
    n_spectra, size, last = np.uint64(len(targets)), len(stops), len(stops) - 1
    # Row d holds what the first d spectra of the model leave of each later one, and of the pixel.
    shape = size, len(targets)
    powers, overlaps, along = np.empty(shape), np.empty(shape), np.empty(shape)
    misfit, plain, inverse, found = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    taken = np.empty(size, np.int64)
    for pixel in range(len(energy)):
        holes, best = pattern[pixel], to_beat[pixel]
        for j in range(n_spectra):
            powers[0, j], along[0, j] = grams[holes, j, j], targets[j, pixel]
        depth, taken[0], misfit[0] = 0, 0, energy[pixel]
        while depth >= 0 and best > 1e-300:
            own = taken[depth]
            if depth == last:
                needed, promising = misfit[last] - best, 0
                for j in range(np.uint64(own), n_spectra):
                    promising += along[last, j] * along[last, j] > needed * powers[last, j]
                for j in range(np.uint64(own), n_spectra if promising else np.uint64(0)):
                    product, power = along[last, j], powers[last, j]
                    if product * product <= needed * power or power <= dependent * grams[holes, j, j]:
                        continue
                    taken[last], plain[last], shade, keeps = j, product / power, 1.0, True
                    for place in range(last, -1, -1):
                        value = plain[place]
                        for later in range(place + 1, size):
                            value -= overlaps[place, taken[later]] * inverse[place] * found[later]
                        found[place] = value
                        shade -= value
                        keeps = keeps and limits[0] <= value <= limits[1]
                    if keeps and limits[2] <= shade <= limits[3]:
                        needed = product * plain[last]
                        best = misfit[last] - needed
                        for place in range(size):
                            spectra[pixel, place], fractions[pixel, place] = taken[place], found[place]
            if depth == last or own >= stops[depth]:
                depth -= 1
                taken[depth] += 1
            elif powers[depth, own] <= dependent * grams[holes, own, own]:
                taken[depth] += 1
            else:
                first = np.uint64(next_class[own])
                inverse[depth] = reciprocal = 1.0 / powers[depth, own]
                plain[depth] = fraction = along[depth, own] * reciprocal
                for j in range(first, n_spectra):
                    overlaps[depth, j] = grams[holes, own, j]
                for place in range(depth):
                    factor = overlaps[place, own] * inverse[place]
                    for j in range(first, n_spectra):
                        overlaps[depth, j] -= factor * overlaps[place, j]
                for j in range(first, n_spectra):
                    powers[depth + 1, j] = powers[depth, j] - overlaps[depth, j] * overlaps[depth, j] * reciprocal
                    along[depth + 1, j] = along[depth, j] - overlaps[depth, j] * fraction
                misfit[depth + 1], taken[depth + 1] = misfit[depth] - along[depth, own] * fraction, first
                depth += 1
        to_beat[pixel] = best
