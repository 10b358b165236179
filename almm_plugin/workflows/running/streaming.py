"""Runs a block function over an image, here or on a cluster."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from typing import Protocol

from ...common.errors import AlmmError
from ...common.progress import Progress
from ...common.translation import tr
from ...common.windows import Tiling, Window
from ...core.pixels.blocks import Block
from ...core.pixels.pool import on_threads
from ...core.pixels.source import PixelSource


class BlockFunction(Protocol):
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
    def blocks(self, function: BlockFunction, progress: Progress) -> Generator[Block, None, None]: ...


def stream(function: BlockFunction, runner: int | Remote, consume: Callable[[Block], None], progress: Progress) -> None:
    """`runner` is a number of threads or a cluster. `consume` gets the blocks in order, on this thread."""
    tiling = function.tiling()
    window_bytes = tiling.pixels * (function.source.pixel_bytes * (not function.halo) + function.output_bytes + 1)
    blocks = (
        on_threads(function, tiling, runner, window_bytes, progress)
        if isinstance(runner, int)
        else runner.blocks(function, progress)
    )
    valid = unconverged = 0
    with closing(blocks):
        for done, block in enumerate(blocks, 1):
            consume(block)
            valid, unconverged = valid + block.valid, unconverged + block.unconverged
            progress.advance(done / len(tiling))
    if not valid:
        raise AlmmError(
            tr("The image has no valid pixel with enough bands for these endmembers. Check it, the mask and the area.")
        )
    warn_of_unconverged(unconverged, valid, progress)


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
