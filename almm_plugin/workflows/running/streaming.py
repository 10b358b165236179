"""Runs a block function over an image, here or on a cluster."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from typing import Protocol

import numpy as np

from ...common.errors import AlmmError
from ...common.progress import Progress
from ...common.translation import tr
from ...common.windows import Tiling, Window
from ...core.pixels.blocks import UNMODELLED, Block
from ...core.pixels.pool import on_threads
from ...core.pixels.source import PixelSource

_MANY_UNMODELLED = 0.1  # of the valid pixels


class BlockFunction(Protocol):
    """Turns one window into maps: a `BlockSolver`, an `AngleClassifier`, or either limited to a region."""

    @property
    def source(self) -> PixelSource: ...

    @property
    def output_bytes(self) -> int: ...

    @property
    def halo(self) -> int: ...

    @property
    def wanted(self) -> frozenset[str]:
        """The maps that each block has."""

    def band_count(self, name: str) -> int: ...

    def tiling(self) -> Tiling: ...

    def __call__(self, window: Window) -> Block: ...


class Remote(Protocol):
    threads: int  # of all its workers

    def blocks(self, function: BlockFunction, progress: Progress) -> Generator[Block, None, None]: ...


def stream(function: BlockFunction, runner: int | Remote, consume: Callable[[Block], None], progress: Progress) -> int:
    """`runner` is a number of threads or a cluster. `consume` gets the blocks in order, on this thread.

    Returns the number of unmodelled pixels.
    """
    tiling = function.tiling()
    window_bytes = tiling.pixels * (function.source.pixel_bytes * (not function.halo) + function.output_bytes + 1)
    blocks = (
        on_threads(function, tiling, runner, window_bytes, progress)
        if isinstance(runner, int)
        else runner.blocks(function, progress)
    )
    valid = unconverged = unmodelled = 0
    with closing(blocks):
        for done, block in enumerate(blocks, 1):
            consume(block)
            valid, unconverged = valid + block.valid, unconverged + block.unconverged
            unmodelled += int(np.count_nonzero(block.maps.get(UNMODELLED) == 1))
            progress.advance(done / len(tiling))
    if not valid:
        raise AlmmError(
            tr("The image has no valid pixel with enough bands for these endmembers. Check it, the mask and the area.")
        )
    warn_of_unconverged(unconverged, valid, progress)
    if UNMODELLED in function.wanted:
        tell_of_unmodelled(unmodelled, valid, progress)
    return unmodelled


def tell_of_unmodelled(unmodelled: int, valid: int, progress: Progress) -> None:
    counted = tr(
        "Unmodelled: {count} of {all} pixels ({share:.1%}) have no model within the limits, and are nodata.",
        count=unmodelled,
        all=valid,
        share=unmodelled / valid,
    )
    if unmodelled > _MANY_UNMODELLED * valid:
        remedy = tr("Add brighter spectra or a missing material to the library, or relax MIN_SHADE or MAX_RMSE.")
        progress.warn(f"{counted} {remedy}")
    else:
        progress.info(counted)


def warn_of_unconverged(unconverged: int, valid: int, progress: Progress) -> None:
    if unconverged:
        progress.warn(
            tr(
                "The solver did not converge in {count} of {all} pixels, which keep its last estimate. "
                "Raise MAX_ITER if the method has it, or drop endmembers that are nearly alike.",
                count=min(unconverged, valid),
                all=valid,
            )
        )
