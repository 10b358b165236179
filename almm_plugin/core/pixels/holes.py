"""Pixels that lack some bands.

Dropping the rows `K` of `A` and `E` is the same as leaving the pixel's values there free. That turns the
weights into `W - W[:, K] inverse(W[K, K]) W[K, :]`, a small correction per pattern of missing bands in place
of a new D x D inverse, so many different patterns stay cheap.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...common.arrays import Array
from ..numerics.matrices import thin_product
from ..unmixing.model import MixingModel

_BATCH_VALUES = 2**20


class Holes:
    """The patterns of `missing` (D, N): `masks` (K, D), and which of them each pixel has, `pattern` (N,)."""

    def __init__(self, missing: Array) -> None:
        packed = np.ascontiguousarray(np.packbits(missing, axis=0).T)
        keys = packed.view(np.dtype((np.void, packed.shape[1]))).ravel()
        _, examples, self.pattern = np.unique(keys, return_index=True, return_inverse=True)
        self.masks = missing.T[examples]

    def plain_grams(self, model: MixingModel) -> Array:
        """`A'A` on the bands that each pattern has, (K, P, P)."""
        grams = np.repeat(model.plain_gram[None], len(self.masks), axis=0)
        for patterns, bands, _, _ in self._batches(model):
            rows = model.endmembers[bands]
            grams[patterns] -= rows.swapaxes(1, 2) @ rows
        return grams

    def weigh(self, model: MixingModel, weights: Array, zero_filled: Array) -> tuple[Array, Array]:
        """`A'WA` per pattern and `A'Wy` per pixel, each on the bands that are there."""
        grams = np.repeat(model.weighted_gram[None], len(self.masks), axis=0)
        weighted = thin_product(weights, zero_filled)
        targets = thin_product(model.filters, zero_filled)
        for patterns, bands, pixels, own in self._batches(model):
            rows = model.filters.T[bands]
            corrections = np.linalg.solve(weights[bands[:, :, None], bands[:, None, :]], rows).swapaxes(1, 2)
            grams[patterns] -= corrections @ rows
            targets[:, pixels] -= _apply(corrections, own, weighted[bands[own], pixels[:, None]]).T
        return grams, targets

    def fill(self, model: MixingModel, weights: Array, zero_filled: Array) -> Array:
        """Residuals (D, N) with the values in their holes that the dictionary expects from the other bands."""
        filled, weighted = zero_filled.copy(), thin_product(weights, zero_filled)
        for _, bands, pixels, own in self._batches(model):
            inverses = np.linalg.inv(weights[bands[:, :, None], bands[:, None, :]])
            filled[bands[own], pixels[:, None]] = -_apply(inverses, own, weighted[bands[own], pixels[:, None]])
        return filled

    def _batches(self, model: MixingModel) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Patterns that lack equally many bands, those bands, their pixels, and each pixel's place in the batch."""
        sizes = self.masks.sum(axis=1)
        shared = np.bincount(self.pattern) >= 64
        for size in np.unique(sizes):
            rare = np.flatnonzero((sizes == size) & ~shared)
            step = max(1, _BATCH_VALUES // max(size, model.n_endmembers) ** 2)
            batches = [rare[start : start + step] for start in range(0, len(rare), step)]
            for patterns in [*batches, *np.flatnonzero((sizes == size) & shared)[:, None]]:
                pixels = np.flatnonzero(np.isin(self.pattern, patterns))
                bands = np.nonzero(self.masks[patterns])[1].reshape(len(patterns), size)
                yield patterns, bands, pixels, np.searchsorted(patterns, self.pattern[pixels])


def _apply(matrices: Array, own: Array, vectors: Array) -> Array:
    """Multiply each row of `vectors` by the matrix that `own` names."""
    if len(matrices) == 1:
        return thin_product(matrices[0], vectors.T).T
    step = max(1, _BATCH_VALUES // matrices[0].size)
    parts = [slice(start, start + step) for start in range(0, len(own), step)]
    return np.concatenate([np.einsum("nij,nj->ni", matrices[own[part]], vectors[part]) for part in parts])


def interpolate_holes(pixels: Array) -> Array:
    """A copy of `pixels` (D, N) with each NaN bridged along the spectrum, for statistics that need whole pixels."""
    filled, bands = pixels.copy(), np.arange(len(pixels))
    for index in np.flatnonzero(np.isnan(pixels).any(axis=0)):
        present = ~np.isnan(pixels[:, index])
        filled[:, index] = np.interp(bands, bands[present], pixels[present, index])
    return filled
