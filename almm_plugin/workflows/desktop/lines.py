"""Spectra as lines to draw, and stretches of bands to shade."""

from __future__ import annotations

import math

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..steps.images.band_lists import format_bands, parse_bands

Line = list[list[tuple[float, float]]]  # unbroken runs of (x, y), from left to right
_MOST_POINTS = 600
_FEW_BANDS, _GAP = 20, 6  # among more bands, a step of so many usual ones is a stretch that was cut out


def axis_of(wavelengths: Array | None, count: int) -> Array:
    """The wavelengths, or else the bands' numbers."""
    return np.arange(1.0, count + 1) if wavelengths is None else wavelengths


def line_of(axis: Array, values: Array) -> Line:
    order = np.argsort(axis, kind="stable")[: np.count_nonzero(np.isfinite(axis))]
    order = order[:: math.ceil(len(order) / _MOST_POINTS) or 1]
    x, y = axis[order], values[order]
    is_break = ~(np.isfinite(y[:-1]) & np.isfinite(y[1:]))
    if len(x) > _FEW_BANDS:
        # Against the steps on either side, since a spectrometer's spacing may grow along its range.
        steps = np.diff(x)
        around = np.pad(steps, 1, "edge")
        is_break |= steps > _GAP * np.maximum(np.minimum(around[:-2], around[2:]), np.median(steps))
    runs = np.split(np.column_stack([x, y]), np.flatnonzero(is_break) + 1)
    return [[(a, b) for a, b in run.tolist()] for run in runs if len(run) and np.isfinite(run[0, 1])]


def excluded_spans(text: str, wavelengths: Array | None, count: int) -> list[tuple[float, float]]:
    """Where the bands that `text` names as EXCLUDE_BANDS lie on their axis, each with the room around it."""
    axis, excluded = axis_of(wavelengths, count), parse_bands(text, count, wavelengths, Progress().quietly())
    order = np.argsort(axis, kind="stable")[: np.count_nonzero(np.isfinite(axis))]
    x, changes = axis[order], np.diff(np.concatenate([[0], excluded[order], [0]]))
    steps = np.diff(x) if len(x) > 1 else np.ones(1)
    room = np.minimum(np.pad(steps, 1, "edge"), np.median(steps)) / 2
    runs = zip(np.flatnonzero(changes > 0), np.flatnonzero(changes < 0))
    return [(float(x[start] - room[start]), float(x[stop - 1] + room[stop])) for start, stop in runs]


def bands_between(low: float, high: float, wavelengths: Array | None, count: int, *, by_number: bool) -> str:
    """A stretch of the axis as an item of EXCLUDE_BANDS. Empty if no band lies in it."""
    axis = axis_of(wavelengths, count)
    inside = np.flatnonzero((axis >= low) & (axis <= high))
    if not len(inside):
        return ""
    return format_bands(inside, None) if by_number or wavelengths is None else f"{low:.0f}-{high:.0f}nm"
