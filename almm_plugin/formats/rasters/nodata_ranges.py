"""The nodata that a layer declares on top of its file, folded into one value for each band."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.raster_request import BandNodata


def as_stored(declared: Array, dtype: np.dtype[Any]) -> Array:
    """Nodata values as `dtype` holds them, and NaN for those that it cannot hold."""
    with np.errstate(all="ignore"):
        stored = declared.astype(dtype).astype(np.float64)
    return stored if dtype.kind == "f" else np.where(stored == declared, stored, np.nan)


class NodataRanges:
    def __init__(self, wishes: Sequence[BandNodata], declared: Array, dtype: np.dtype[Any]) -> None:
        self.values = as_stored(declared, dtype)  # the one value of each band
        self._ranges: list[tuple[int, float, float]] = []
        for band, wish in enumerate(wishes[: len(declared)]):
            ranges = [held for ends in wish.ranges if (held := _within(dtype, *ends))]
            if not wish.use_own or np.isnan(self.values[band]):
                self.values[band] = ranges[0][0] if ranges else np.nan
            self._ranges += [(band, *ends) for ends in ranges if ends != (self.values[band],) * 2]

    def fold(self, stored: Array) -> Array:
        """`stored` (bands, pixels), with each value of a range turned into its band's one value."""
        if self._ranges and not stored.flags.writeable:
            stored = stored.copy(order="K")
        for band, low, high in self._ranges:
            values = stored[band]
            values[(values >= low) & (values <= high)] = self.values[band]
        return stored


def _within(dtype: np.dtype[Any], low: float, high: float) -> tuple[float, float] | None:
    """The ends of a range as `dtype` holds them. A typed 0.1 means the float32 that is nearest to it."""
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    low, high = max(low, float(limits.min)), min(high, float(limits.max))
    if not low <= high:
        return None
    if dtype.kind == "f":
        return float(dtype.type(low)), float(dtype.type(high))
    return (math.ceil(low), math.floor(high)) if math.ceil(low) <= high else None
