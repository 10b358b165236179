"""Overlapping square windows of a compressed file, each of which would decode again the blocks that it shares."""

from __future__ import annotations

import tempfile
import threading
from collections import OrderedDict
from contextlib import suppress
from typing import IO, Any

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint
from ....common.windows import Window
from ....core.pixels.encoding import memory_order
from ....core.pixels.source import PixelSource, tile

_COLUMNS = 128  # of a piece in the file
_KEPT_ROWS = 2048  # more than two rows of windows need
_AHEAD = 4  # parts that a thread may decode in place of waiting for another


class SpooledSource:
    """Decodes each part of a file once, and keeps the latest ones in a temporary file. Each process has its own."""

    def __init__(self, source: PixelSource) -> None:
        self._source, self.shape, self.pixel_bytes = source, source.shape, source.pixel_bytes
        self._parts = tile(source)
        self.block, self._across = (self._parts.step[0], _COLUMNS), -(-self.shape[1] // self._parts.step[1])
        self._changed = threading.Condition()
        self._slots: OrderedDict[int, int] = OrderedDict()  # each part's place in the file, the oldest first
        self._decoding: set[int] = set()
        self._file: IO[bytes] | None = None
        self._dtype: Any = None
        self._axes = (0, 1, 2)  # of (bands, rows, columns), as they are stored: transposing would cost the most
        self._has_failed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return SpooledSource, (self._source,)

    def __del__(self) -> None:
        if self._file is not None:
            with suppress(OSError):  # it tries again to write what had no room
                self._file.close()

    def read_mask(self, window: Window) -> Array | None:
        return self._source.read_mask(window)

    def read(self, window: Window) -> Array:
        spans = zip(window.slices, self._parts.step)
        rows, columns = (range(span.start // step, (span.stop - 1) // step + 1) for span, step in spans)
        out = None
        for part in (row * self._across + column for row in rows for column in columns):
            while not self._has_failed:
                checkpoint()
                with self._changed:
                    if part in self._slots and not self._has_failed:
                        out = self._copy(part, window, out)
                        break
                    chosen = self._claim(part)
                if chosen is not None:
                    self._decode(chosen)
        return self._source.read(window) if self._has_failed or out is None else out.reshape(len(out), window.size)

    def _part(self, number: int) -> Window:
        (rows, columns), (row, column) = self._parts.step, divmod(number, self._across)
        return Window(row * rows, column * columns, rows, columns).overlap(Window(0, 0, *self.shape))

    def _claim(self, wanted: int) -> int | None:
        for part in range(wanted, wanted + _AHEAD):
            if part not in self._slots and part not in self._decoding and self._part(part).height > 0:
                self._decoding.add(part)
                return part
        self._changed.wait(0.1)
        return None

    def _decode(self, part: int) -> None:
        try:
            stored = self._source.read(self._part(part))
            cube = stored.reshape(len(stored), *self._part(part).shape)
            with self._changed:
                is_full = len(self._slots) > _AHEAD + _KEPT_ROWS // self.block[0] * self._across
                slot = self._slots.popitem(last=False)[1] if is_full else len(self._slots)
                if self._dtype is None:  # all parts are stored as the first one is
                    self._dtype, self._axes = stored.dtype, (0, 1, 2) if memory_order(stored) == "C" else (1, 2, 0)
                try:
                    self._write(cube, slot)
                    self._slots[part] = slot
                except OSError:  # no room for the file; then the slow way still works
                    self._has_failed = True
        finally:
            with self._changed:
                self._decoding.discard(part)
                self._changed.notify_all()

    def _write(self, cube: Array, slot: int) -> None:
        file = self._at(slot, 0)
        for left in range(0, cube.shape[2], _COLUMNS):
            file.write(np.ascontiguousarray(cube[:, :, left : left + _COLUMNS].transpose(self._axes)).data)
        file.flush()  # or a full disk would show only on reading

    def _at(self, slot: int, pixels: int) -> Any:
        self._file = self._file or tempfile.TemporaryFile(prefix="almm-")  # noqa: SIM115
        self._file.seek((slot * self._parts.pixels + pixels) * self.pixel_bytes)
        return self._file

    def _empty(self, rows: int, columns: int) -> Array:
        """(bands, rows, columns), laid out as stored."""
        shape = self.pixel_bytes // self._dtype.itemsize, rows, columns
        return np.empty([shape[axis] for axis in self._axes], self._dtype).transpose(np.argsort(self._axes))

    def _copy(self, part: int, window: Window, out: Array | None) -> Array:
        out, whole = self._empty(*window.shape) if out is None else out, self._part(part)
        for left in range(0, whole.width, _COLUMNS):
            place = whole._replace(left=whole.left + left, width=min(_COLUMNS, whole.width - left))
            if not (shared := place.overlap(window)).size:
                continue
            piece, file = self._empty(*place.shape), self._at(self._slots[part], left * whole.height)
            file.readinto(piece.transpose(self._axes).data)
            out[(slice(None), *shared.within(window).slices)] = piece[(slice(None), *shared.within(place).slices)]
        return out
