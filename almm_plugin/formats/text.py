"""Text files in whatever encoding they were saved."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from ..common.errors import AlmmError
from ..common.translation import tr
from .disk_files import check_size, unreadable
from .limits import MEGABYTE

_LEGACY_ENCODINGS = ("cp1252", "latin-1")
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with its line ends as they are."""
    with open_text(path, limit) as stream:
        return stream.read().lstrip("\ufeff")


@contextmanager
def open_text(path: Path, limit: int) -> Iterator[io.TextIOWrapper]:
    """Like `read_text`, for files too large to hold at once."""
    try:
        check_size(path, limit)
        with path.open("rb") as binary:
            encoding = _find_encoding(binary)
            binary.seek(0)
            with io.TextIOWrapper(binary, encoding, newline="") as stream:
                yield stream
    except OSError as error:
        raise unreadable(path, error) from None
    except UnicodeError:
        raise _undecodable(path) from None


def decode(data: bytes, source: str) -> str:
    """Like `read_text`, for bytes that have been read."""
    try:
        return data.decode(_find_encoding(io.BytesIO(data))).lstrip("\ufeff")
    except UnicodeError:
        raise _undecodable(source) from None


def read_start(path: Path, size: int = 16384) -> str:
    """The first lines of a file, decoded leniently, to tell its format by."""
    try:
        check_size(path, None)
        with path.open("rb") as binary:
            start = binary.read(size)
    except OSError as error:
        raise unreadable(path, error) from None
    return decode_start(start)


def decode_start(start: bytes) -> str:
    return start.decode(_marked_encoding(start) or "utf-8", "replace").lstrip("\ufeff")


def encoding_notes(stream: TextIO, path: Path) -> list[str]:
    if stream.encoding not in _LEGACY_ENCODINGS:
        return []
    return [
        tr(
            "{file} is not UTF-8 and was read as Western European text. If names look wrong, save it as UTF-8.",
            file=path.name,
        )
    ]


def name_encoding_notes(names: Iterable[str], path: Path, limit: int) -> list[str]:
    """`encoding_notes` for a file that has been read already. Only names outside ASCII can be wrong."""
    if all(map(str.isascii, names)):
        return []
    with open_text(path, limit) as stream:
        return encoding_notes(stream, path)


def _undecodable(path: Path | str) -> AlmmError:
    return AlmmError(tr("{file} is cut off or mixes text encodings. Save it again as UTF-8.", file=path))


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _find_encoding(binary: BinaryIO) -> str:
    marked = _marked_encoding(binary.read(4096))
    if marked:
        return marked
    return next(encoding for encoding in ("utf-8", *_LEGACY_ENCODINGS) if _decodes(binary, encoding))


def _decodes(binary: BinaryIO, encoding: str) -> bool:
    binary.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        while piece := binary.read(MEGABYTE):
            decoder.decode(piece)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True
