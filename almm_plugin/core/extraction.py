"""Endmembers from the image alone: how many to take, and which."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import AlmmError
from ..progress import Progress
from ..translation import tr
from .hysime import Subspace
from .screening import lit_pixels, sound_pixels
from .vca import vca


def usable_count(subspace: Subspace, pixels: Array) -> int:
    count = subspace.count
    if count > 10:
        power = subspace.signal_power[:count]
        count = min(10, int(np.sum(np.cumsum(power) < 0.999 * power.sum())) + 1)
    return min(max(count, 2), *pixels.shape)


def extract(
    pixels: Array,
    smoothed: Array | None,
    count: int,
    *,
    refine: bool = True,
    seed: int = 0,
    progress: Progress | None = None,
) -> tuple[Array, Array]:
    progress = progress or Progress()
    kept = np.flatnonzero(sound_pixels(pixels, count, progress) if refine else lit_pixels(pixels))
    most = min(len(pixels), len(kept))
    if not 1 <= count <= most:
        raise AlmmError(tr("Cannot extract {count} endmembers. Choose 1 to {most}.", count=count, most=most))
    endmembers, indices = vca(pixels[:, kept], count, np.random.default_rng(seed))
    return endmembers, kept[indices]
