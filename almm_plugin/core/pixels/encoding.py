"""How stored numbers become physical values, and which of them are no data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ...common.arrays import Array
from ..spectra.albedo import to_albedo, to_reflectance

# Float fill such as -3.4e38 often goes undeclared, and no measurement is that large.
HUGE = 1e30
# With fewer bands a real pixel can be grey by chance.
_BANDS_FOR_POSITIVE_FILL = 5
_NEARLY_ALL = 0.9  # of the bands


@dataclass(frozen=True)
class Encoding:
    """Picks `bands` (0-based, rising) from stored pixels (all bands, N). The other arrays have one value per pick."""

    bands: Array
    gain: Array
    offset: Array
    nodata: Array  # NaN where none is declared
    fill: Literal["any", "dark", "none"] = "any"  # which pixels of one constant in every band are fill
    ceiling: float = np.inf  # a stored number from which a band is saturated, and so missing
    floor: Array | None = None  # stored numbers; a pixel that is not above them in nearly all bands is fill
    white: float | None = None  # the physical value of a perfect reflector, if pixels are read as albedo

    @classmethod
    def plain(cls, n_bands: int) -> Encoding:
        """For arrays that hold physical values, with NaN for no data."""
        return cls(np.arange(n_bands), np.ones(n_bands), np.zeros(n_bands), np.full(n_bands, np.nan), "dark")

    def select(self, keep: Array) -> Encoding:
        per_band = {name: getattr(self, name) for name in ("bands", "gain", "offset", "nodata", "floor")}
        return replace(self, **{name: values[keep] for name, values in per_band.items() if values is not None})

    def decode(self, stored: Array) -> Array:
        """Physical values (D, N), with NaN for each missing value and throughout each fill pixel."""
        values = np.empty((len(self.bands), stored.shape[1]), order=memory_order(stored))
        self.copy(stored, values)
        with np.errstate(invalid="ignore"):
            missing = ~(np.abs(values) < HUGE)
            if self.ceiling < np.inf:
                missing |= values >= self.ceiling
            if self.floor is not None:
                missing |= self._is_below_floor(stored)
        if not np.isnan(self.nodata).all():
            missing |= values == self.nodata[:, None]
        values[missing] = np.nan
        lowest, highest = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
        values[:, (lowest == highest) & self._is_fill_value(lowest)] = np.nan
        values *= self.gain[:, None]
        values += self.offset[:, None]
        return self.as_mixed(values)

    def as_mixed(self, physical: Array) -> Array:
        """The quantity that mixes linearly."""
        return physical if self.white is None else to_albedo(physical / self.white)

    def as_physical(self, mixed: Array) -> Array:
        return mixed if self.white is None else self.white * to_reflectance(mixed)

    def copy(self, stored: Array, out: Array) -> None:
        for source, target in self._runs:
            np.copyto(out[target], stored[source], casting="unsafe")

    def screen(self, stored: Array) -> tuple[Array, Array]:
        """Which pixels are plainly fill, and which need `decode` to tell. Cheap; NaN shows in any product anyway."""
        fill, doubtful = np.zeros((2, stored.shape[1]), bool)
        first, probes = (
            stored[self.bands[0]].copy(),
            self.bands[min(1, len(self.bands) - 1) :: len(self.bands) // 4 + 1],
        )
        alike = np.flatnonzero(_same(stored[probes[0]], first))
        for band in probes[1:]:
            alike = alike[_same(stored[band][alike], first[alike])]
        if len(alike):
            where = slice(None) if len(alike) > len(fill) // 8 else alike
            some, first = stored[:, where], first[where]
            constant = np.all([_same(some[source], first).all(axis=0) for source, _ in self._runs], axis=0)
            fill[where] = constant & (self._is_fill_value(first) | (first != first))
        if self.floor is not None:
            fill |= self._is_below_floor(stored)
        for source, target in [] if fill.all() else self._runs:
            if self.ceiling < np.inf and not stored[source].max() < self.ceiling:
                doubtful |= (stored[source] >= self.ceiling).any(axis=0)
            for value in np.unique(self.nodata[target][~np.isnan(self.nodata[target])]):
                part = stored[source]
                # One-sided tests of the whole block are the cheapest, and usually settle it.
                if not (part.min() > value if value <= 0 else part.max() < value):
                    doubtful |= (part == stored.dtype.type(value)).any(axis=0)
        return fill, doubtful & ~fill

    def _is_below_floor(self, stored: Array) -> Array:
        floor = np.asarray(self.floor)[:, None]
        below = sum(np.count_nonzero(stored[source] <= floor[target], axis=0) for source, target in self._runs)
        return np.asarray(below) >= _NEARLY_ALL * len(self.bands)

    def _is_fill_value(self, constant: Array) -> Array:
        if self.fill == "none" or (self.fill == "any" and len(self.bands) >= _BANDS_FOR_POSITIVE_FILL):
            return np.full(len(constant), self.fill == "any")
        return constant <= 0 if len(self.bands) > 1 else constant == 0

    @cached_property
    def _runs(self) -> list[tuple[slice, slice]]:
        """Stretches of neighbouring bands, as stored and as picked: slices copy far faster than index arrays."""
        starts = [0, *(np.flatnonzero(np.diff(self.bands) != 1) + 1)]
        ends = [*starts[1:], len(self.bands)]
        return [(slice(self.bands[a], self.bands[b - 1] + 1), slice(a, b)) for a, b in zip(starts, ends)]


def _same(values: Array, first: Array) -> Array:
    same = values == first
    if values.dtype.kind == "f" and np.isnan(first).any():
        same |= np.isnan(values) & np.isnan(first)
    return same


def memory_order(stored: Array) -> Literal["C", "F"]:
    """Copies keep the file's interleave: transposing costs more than everything else that we do to a pixel."""
    return "F" if abs(stored.strides[0]) < abs(stored.strides[1]) else "C"
