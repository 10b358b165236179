"""The variables of a MATLAB file of versions 5 to 7: elements of a type and a size, which may hold more elements.

scipy's reader will not do: some damaged files crash it, and QGIS with it.
"""

from __future__ import annotations

import itertools
import math
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.progress import checkpoint
from ... import limits
from ...disk_files import check_size
from .variables import Variable, damaged, rows_of_text, too_large

_HEADER_BYTES = 128
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CHARACTER_TYPES = {**_NUMBER_TYPES, 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHARACTERS, _NUMBER_CLASSES = 1, 2, 4, range(6, 16)
_COMPLEX = 0x800


def read_version5(path: Path) -> dict[str, Variable]:
    check_size(path, limits.MAX_MATLAB_BYTES)
    content = memoryview(path.read_bytes())
    try:
        reader = _Reader(path, {b"IM": "<", b"MI": ">"}[bytes(content[_HEADER_BYTES - 2 : _HEADER_BYTES])])
        return dict(reader.variables(content[_HEADER_BYTES:]))
    except AlmmError:
        raise
    except (LookupError, ValueError, zlib.error):
        raise damaged(path) from None


class _Reader:
    def __init__(self, path: Path, order: str) -> None:
        self._path = path
        self._order = order
        self._bytes_left = limits.MAX_MATLAB_BYTES
        self._arrays_left = limits.MAX_MATLAB_ARRAYS

    def variables(self, content: memoryview) -> Iterator[tuple[str, Variable]]:
        for stored in self._elements(content):
            kind, data = self._inflated(stored[1]) if stored[0] == _COMPRESSED else stored
            if kind != _MATRIX:
                raise ValueError(kind)
            # MATLAB keeps its objects in a last variable without a name.
            yield from ((name, value) for name, value in self._matrix(data, "", 0) if name)

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position < len(content):
            kind, size = np.frombuffer(content, self._order + "u4", 2, position).tolist()
            if kind >> 16:  # a small element keeps its size beside its type, and its data in place of its size
                kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                end = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(end, len(content)):
                raise ValueError(size)
            yield kind, content[start : start + size]
            position = end

    def _inflated(self, data: memoryview) -> tuple[int, memoryview]:
        inflater = zlib.decompressobj()
        content = inflater.decompress(data, self._bytes_left + 1)
        self._bytes_left -= len(content)
        if self._bytes_left < 0:
            raise too_large(self._path)
        if not inflater.eof:
            raise ValueError(len(content))
        return next(self._elements(memoryview(content)), (0, data))

    def _matrix(self, data: memoryview, name: str, depth: int) -> Iterator[tuple[str, Variable]]:
        """The variable in `data`, or the fields of a structure as `s.field`. Nothing for what cannot hold spectra."""
        checkpoint()
        self._arrays_left -= 1
        if self._arrays_left < 0 or depth > limits.MAX_NESTING:
            raise too_large(self._path)
        elements = self._elements(data)
        head = list(itertools.islice(elements, 3))
        flags = int(self._numbers(*head[0])[0]) if head else 0
        kind = flags & 0xFF
        if flags & _COMPLEX or kind not in (_CELL, _STRUCT, _CHARACTERS, *_NUMBER_CLASSES):
            return
        shape = tuple(map(int, self._numbers(*head[1])[: limits.MAX_NESTING]))
        name = name or bytes(head[2][1]).decode("latin-1")
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError(shape)
        if not math.prod(shape):
            yield from [(name, [""])] * (kind == _CHARACTERS)
        elif kind == _STRUCT:
            yield from self._fields(elements, name, depth, math.prod(shape))
        elif kind == _CELL:
            yield from _joined(name, [dict(self._matrix(cell, name, depth + 1)).get(name) for _, cell in elements])
        elif kind == _CHARACTERS:
            yield name, rows_of_text(self._characters(*next(elements, (0, data))).reshape(shape, order="F"), self._path)
        else:
            yield name, self._numbers(*next(elements, (0, data))).reshape(shape, order="F")

    def _fields(
        self, elements: Iterator[tuple[int, memoryview]], name: str, depth: int, count: int
    ) -> Iterator[tuple[str, Variable]]:
        stored_length, (_, stored_names) = itertools.islice(elements, 2)
        length = int(self._numbers(*stored_length)[0])
        if length < 1 or len(stored_names) > length * limits.MAX_FIELDS:
            raise ValueError(length)
        padded = np.frombuffer(stored_names, f"S{length}").tolist() if stored_names else []
        names = [f"{name}.{field.partition(bytes(1))[0].decode('latin-1')}" for field in padded]
        values: dict[str, list[Variable | None]] = {}
        for field, (_, data) in zip(itertools.cycle(names), elements):
            found = dict(self._matrix(data, field, depth + 1))
            if count == 1:
                yield from found.items()
            else:
                values.setdefault(field, []).append(found.get(field))
        for field, items in values.items():
            yield from _joined(field, items)

    def _numbers(self, kind: int, data: memoryview) -> Array:
        return np.frombuffer(data, self._order + _NUMBER_TYPES[kind])

    def _characters(self, kind: int, data: memoryview) -> Array:
        if kind == _UTF8:
            return np.frombuffer(bytes(data).decode("utf-8", "replace").encode("utf-32-le"), "<u4")
        return np.frombuffer(data, self._order + _CHARACTER_TYPES[kind])


def _joined(name: str, items: list[Variable | None]) -> Iterator[tuple[str, Variable]]:
    """Cells that all hold a text, or all a matrix, as one variable."""
    texts = [item[0] if isinstance(item, list) else "" for item in items if item is None or isinstance(item, list)]
    matrices = tuple(item for item in items if isinstance(item, np.ndarray) and item.ndim == 2)
    if len(texts) == len(items) and any(texts):
        yield name, texts
    elif len(matrices) == len(items) > 0:
        yield name, np.hstack(matrices) if all(matrix.size == 1 for matrix in matrices) else matrices
