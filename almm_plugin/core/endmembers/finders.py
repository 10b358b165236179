"""The ways to find endmembers, behind one interface."""

from __future__ import annotations

from collections.abc import Callable
from typing import Optional

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ..numerics.matrices import column_dots
from .cloud import Cloud, cloud_of
from .minimum_volume import enclosing_endmembers
from .refinement import refined_endmembers
from .screening import lit_pixels, sound_pixels
from .vca import vca

Found = tuple[Array, Array]  # endmembers (D, P), and the index of the purest pixel of each
# From pixels (D, N), their 3 x 3 means if they have a layout, and the count.
Finder = Callable[[Array, Optional[Array], int, np.random.Generator, Progress], Found]
_Search = Callable[[Array, Cloud, int, np.random.Generator, Progress], Found]


def plain_vca(
    pixels: Array, smoothed: Array | None, count: int, random: np.random.Generator, progress: Progress
) -> Found:
    """One run of VCA, as published."""
    kept = lit_pixels(pixels)
    endmembers, indices = vca(pixels[:, kept], count, random, progress)
    return endmembers, np.flatnonzero(kept)[indices]


def refined_vca(
    pixels: Array, smoothed: Array | None, count: int, random: np.random.Generator, progress: Progress
) -> Found:
    """The means of the purest pixels."""
    return _among_sound_pixels(refined_endmembers, pixels, smoothed, count, random, progress)


def minimum_volume(
    pixels: Array, smoothed: Array | None, count: int, random: np.random.Generator, progress: Progress
) -> Found:
    """The corners of the smallest simplex that holds the pixels, but for their noise."""
    return _among_sound_pixels(enclosing_endmembers, pixels, smoothed, count, random, progress)


def _among_sound_pixels(
    search: _Search, pixels: Array, smoothed: Array | None, count: int, random: np.random.Generator, progress: Progress
) -> Found:
    kept = sound_pixels(pixels, count, progress.part(0, 0.3))
    if not kept.all():
        pixels, smoothed = pixels[:, kept], None if smoothed is None else smoothed[:, kept]
    if count == 1:
        mean = pixels.mean(axis=1)
        endmembers, indices = mean[:, None], np.array([np.argmin(column_dots(pixels, pixels) - 2 * mean @ pixels)])
    else:
        cloud = cloud_of(pixels, smoothed, count, progress.part(0.3, 0.45))
        endmembers, indices = search(pixels, cloud, count, random, progress.part(0.45, 1))
    return endmembers, np.flatnonzero(kept)[indices]
