"""Square windows of a file in compressed strips. Each would decode the strips across the whole width again."""

from __future__ import annotations

import tempfile
import threading
from collections import OrderedDict
from typing import IO, Any

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint
from ....common.windows import Window
from ....core.pixels.encoding import memory_order
from ....core.pixels.source import PixelSource, tile

_COLUMNS = 128  # of a piece in the file
_KEPT_ROWS = 2048  # more than two rows of windows need
_AHEAD = 4  # strips that a thread may decode in place of waiting for another


class SpooledSource:
    """Decodes each strip once, and keeps the latest ones in a temporary file. Each process has its own."""

    def __init__(self, source: PixelSource) -> None:
        self._source, self.shape, self.pixel_bytes = source, source.shape, source.pixel_bytes
        self.block = (tile(source).step[0], _COLUMNS)
        self._changed = threading.Condition()
        self._slots: OrderedDict[int, int] = OrderedDict()  # each strip's place in the file, the oldest first
        self._decoding: set[int] = set()
        self._file: IO[bytes] | None = None
        self._dtype: Any = None
        self._axes = (0, 1, 2)  # of (bands, rows, columns), as they are stored: transposing would cost the most
        self._has_failed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return SpooledSource, (self._source,)

    def __del__(self) -> None:
        if self._file is not None:
            self._file.close()

    def read_mask(self, window: Window) -> Array | None:
        return self._source.read_mask(window)

    def read(self, window: Window) -> Array:
        rows, out = self.block[0], None
        for strip in range(window.top // rows, (window.top + window.height - 1) // rows + 1):
            while not self._has_failed:
                checkpoint()
                with self._changed:
                    if strip in self._slots:
                        out = self._copy(strip, window, out)
                        break
                    chosen = self._claim(strip)
                if chosen is not None:
                    self._decode(chosen)
        return self._source.read(window) if self._has_failed or out is None else out.reshape(len(out), window.size)

    def _strip(self, number: int) -> Window:
        top = number * self.block[0]
        return Window(top, 0, min(self.block[0], self.shape[0] - top), self.shape[1])

    def _claim(self, wanted: int) -> int | None:
        for strip in range(wanted, wanted + _AHEAD):
            if strip not in self._slots and strip not in self._decoding and self._strip(strip).height > 0:
                self._decoding.add(strip)
                return strip
        self._changed.wait(0.1)
        return None

    def _decode(self, strip: int) -> None:
        try:
            stored = self._source.read(self._strip(strip))
            cube = stored.reshape(len(stored), -1, self.shape[1])
            with self._changed:
                is_full = len(self._slots) > _AHEAD + _KEPT_ROWS // self.block[0]
                slot = self._slots.popitem(last=False)[1] if is_full else len(self._slots)
                self._dtype, self._axes = stored.dtype, (0, 1, 2) if memory_order(stored) == "C" else (1, 2, 0)
                file = self._at(slot, 0)
                for left in range(0, self.shape[1], _COLUMNS):
                    file.write(np.ascontiguousarray(cube[:, :, left : left + _COLUMNS].transpose(self._axes)).data)
                self._slots[strip] = slot
        except OSError:  # no room for the file; then the slow way still works
            self._has_failed = True
        finally:
            with self._changed:
                self._decoding.discard(strip)
                self._changed.notify_all()

    def _at(self, slot: int, pixels: int) -> IO[bytes]:
        self._file = self._file or tempfile.TemporaryFile(prefix="almm-")  # noqa: SIM115
        self._file.seek((slot * self.block[0] * self.shape[1] + pixels) * self.pixel_bytes)
        return self._file

    def _empty(self, rows: int, columns: int) -> Array:
        """(bands, rows, columns), laid out as stored."""
        shape = self.pixel_bytes // self._dtype.itemsize, rows, columns
        return np.empty([shape[axis] for axis in self._axes], self._dtype).transpose(np.argsort(self._axes))

    def _copy(self, strip: int, window: Window, out: Array | None) -> Array:
        out, whole = self._empty(*window.shape) if out is None else out, self._strip(strip)
        for left in range(window.left // _COLUMNS * _COLUMNS, window.left + window.width, _COLUMNS):
            place = whole._replace(left=left, width=min(_COLUMNS, self.shape[1] - left))
            piece, shared = self._empty(*place.shape), place.overlap(window)
            file: Any = self._at(self._slots[strip], left * whole.height)
            file.readinto(piece.transpose(self._axes).data)
            out[(slice(None), *shared.within(window).slices)] = piece[(slice(None), *shared.within(place).slices)]
        return out
