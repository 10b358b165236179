"""Reduces pixels of D bands to the few numbers that every solver needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...common.arrays import Array
from ..numerics.active_set import solve_nonnegative
from ..numerics.blas import product
from ..numerics.matrices import apply_grams, column_dots, thin_product
from ..pixels.encoding import HUGE, Encoding, memory_order
from ..pixels.holes import Holes
from .model import MixingModel

_TILE_VALUES = 2**18  # converted to float64 at a time, to stay in the processor's cache


@dataclass
class Projection:
    """N pixels, each on the bands that it has. Invalid pixels hold zeros.

    Pattern 0 is a pixel with all bands. `plain` and the energies are empty unless `misfit` was asked for.
    """

    valid: Array  # (N,)
    weighted: Array  # A'Wy, (P, N)
    plain: Array  # A'y, (P, N)
    energy: Array  # y'y, (N,)
    pattern: Array  # (N,), which pattern of missing bands each pixel has
    weighted_grams: Array  # A'WA per pattern, (K, P, P)
    plain_grams: Array  # A'A per pattern, (K, P, P)
    band_counts: Array  # per pattern, (K,)
    # (D, N), with NaN in holes; empty unless the method needs them
    pixels: Array = field(default_factory=lambda: np.zeros((0, 0)))

    def take(self, pixels: Array) -> Projection:
        return replace(self, **{name: values[..., pixels] for name, values in self.per_pixel().items() if values.size})

    def per_pixel(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in ("valid", "weighted", "plain", "energy", "pattern", "pixels")}

    def rmse(self, amounts: Array) -> Array:
        """Of each pixel, on the bands that it has."""
        return np.sqrt(self.squared_misfit(amounts) / self.band_counts[self.pattern])

    def squared_misfit(self, amounts: Array) -> Array:
        """`|y - A m|^2` per pixel."""
        fitted = apply_grams(self.plain_grams, self.pattern, amounts)
        return np.maximum(self.energy + column_dots(amounts, fitted - 2 * self.plain), 0)


def project(
    stored: Array, model: MixingModel, encoding: Encoding | None = None, keep: Array | None = None, misfit: bool = True
) -> Projection:
    """Project `stored` pixels (all bands, N), of any type and interleave. `keep` (N,) is an optional mask."""
    encoding = encoding or Encoding.plain(len(stored))
    size = model.n_endmembers
    both = misfit and model.weights is not None
    # A'y = A'Wy + A'E K y, which is the cheaper way if there are fewer atoms than endmembers.
    by_atoms = both and len(model.coder) < size
    filters = np.vstack([model.filters, model.coder if by_atoms else model.endmembers.T]) if both else model.filters
    with np.errstate(all="ignore"):
        fill, doubtful = encoding.screen(stored)
        valid = ~fill if keep is None else keep & ~fill
        products, energy = _multiply(stored, valid, encoding, filters, misfit)
        if stored.dtype.kind == "f" and valid.any():
            smallest_filter = np.abs(filters).max(axis=0).min() * np.abs(encoding.gain).min()
            doubtful |= ~(np.abs(products).max(axis=0) < HUGE * 1e-3 * (smallest_filter or 1.0))
        if by_atoms:
            plain = products[:size] + thin_product(product(model.endmembers.T, model.atoms), products[size:])
            products = np.vstack([products[:size], plain])
    projection = Projection(
        valid=valid,
        weighted=products[:size],
        plain=products[-size:] if misfit else products[:0],
        energy=energy,
        pattern=np.zeros(len(valid), np.int32),
        weighted_grams=model.weighted_gram[None],
        plain_grams=model.plain_gram[None],
        band_counts=np.array([len(encoding.bands)]),
    )
    doubtful = np.flatnonzero(doubtful & valid)
    if len(doubtful):
        _redo(projection, doubtful, encoding.decode(stored[:, doubtful]), model)
    if not valid.all():
        np.copyto(products, 0, where=~valid)
        if misfit:
            energy[~valid] = 0
    return projection


def _multiply(stored: Array, valid: Array, encoding: Encoding, filters: Array, misfit: bool) -> tuple[Array, Array]:
    """`filters @ y` and `y'y`, taking every value at face value. Stretches without a valid pixel get zeros."""
    n_bands, count = len(encoding.bands), stored.shape[1]
    products, energy = np.zeros((len(filters), count)), np.zeros(count if misfit else 0)
    gain = encoding.gain[0]
    one_gain = not encoding.offset.any() and (encoding.gain == gain).all() and encoding.white is None
    if one_gain:
        filters = filters * gain
    in_place = one_gain and stored.dtype == np.float64 and n_bands == len(stored) and 8 in stored.strides
    width = max(64, _TILE_VALUES // n_bands)
    buffer = np.empty((n_bands, 0 if in_place else min(width, count)), order=memory_order(stored))
    for start in range(0, count, width):
        part = slice(start, start + width)
        if not valid[part].any():
            continue
        tile = stored[:, part]
        if not in_place:
            tile = buffer[:, : tile.shape[1]]
            encoding.copy(stored[:, part], tile)
        if not one_gain:
            tile *= encoding.gain[:, None]
            tile += encoding.offset[:, None]
            tile = encoding.as_mixed(tile)
        thin_product(filters, tile, out=products[:, part])
        if misfit:
            energy[part] = column_dots(tile, tile)
    if one_gain:
        energy *= gain**2
    return products, energy


def _redo(projection: Projection, where: Array, pixels: Array, model: MixingModel) -> None:
    """Project decoded `pixels`, which may have holes, into the places `where`."""
    missing = np.isnan(pixels)
    enough = len(pixels) - missing.sum(axis=0) >= model.fewest_bands
    projection.valid[where[~enough]] = False
    holed = enough & missing.any(axis=0)
    if not holed.any():
        return
    where, missing, pixels = where[holed], missing[:, holed], pixels[:, holed]
    pixels[missing] = 0
    holes = Holes(missing)
    weighted_grams = plain_grams = holes.plain_grams(model)
    weighted = plain = thin_product(model.endmembers.T, pixels)
    if model.weights is not None:
        weighted_grams, weighted = holes.weigh(model, model.weights, pixels)
    projection.weighted[:, where] = weighted
    if len(projection.plain):
        projection.plain[:, where] = plain
        projection.energy[where] = column_dots(pixels, pixels)
    projection.pattern[where] = holes.pattern + 1
    projection.weighted_grams = np.concatenate([projection.weighted_grams, weighted_grams])
    projection.plain_grams = np.concatenate([projection.plain_grams, plain_grams])
    projection.band_counts = np.concatenate([projection.band_counts, len(pixels) - holes.masks.sum(axis=1)])


def complete(projection: Projection) -> Projection:
    """The projection of the pixels with their holes filled in by their own fit, which leaves that fit as it is.

    Methods that combine neighbours need all pixels on the same bands.
    """
    holed = np.flatnonzero(projection.pattern)
    if not len(holed):
        return projection
    pattern = projection.pattern[holed]
    weighted, plain, energy = projection.weighted.copy(), projection.plain.copy(), projection.energy.copy()
    amounts = solve_nonnegative(projection.weighted_grams, weighted[:, holed], pattern)[0]
    weighted[:, holed] += apply_grams(projection.weighted_grams[0] - projection.weighted_grams, pattern, amounts)
    if len(plain):
        in_holes = apply_grams(projection.plain_grams[0] - projection.plain_grams, pattern, amounts)
        plain[:, holed] += in_holes
        energy[holed] += column_dots(amounts, in_holes)
    whole = (part[:1].copy() for part in (projection.weighted_grams, projection.plain_grams, projection.band_counts))
    completed = Projection(projection.valid, weighted, plain, energy, np.zeros_like(projection.pattern), *whole)
    return replace(completed, pixels=projection.pixels)


def join(parts: Sequence[Projection]) -> Projection:
    """The pixels of completed `parts`, one after the other."""
    names = parts[0].per_pixel()
    return replace(parts[0], **{name: np.hstack([getattr(part, name) for part in parts]) for name in names})


def measured_from_last(grams: Array, pattern: Array, targets: Array, energy: Array) -> tuple[Array, Array, Array]:
    """The same products after the last endmember is subtracted from the others and from the pixels."""
    overlaps = grams[:, :-1, -1] - grams[:, -1:, -1]
    moved = grams[:, :-1, :-1] - overlaps[:, :, None] - overlaps[:, None, :] - grams[:, -1:, -1:]
    return moved, targets[:-1] - targets[-1] - overlaps.T[:, pattern], energy - 2 * targets[-1] + grams[pattern, -1, -1]
