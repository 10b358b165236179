"""Text files in whatever encoding they were saved, and JSON."""

from __future__ import annotations

import codecs
import io
import json
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..common.errors import AlmmError
from ..common.translation import tr
from .limits import MAX_NESTING, MEGABYTE

LEGACY_ENCODINGS = ("cp1252", "latin-1")
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_JSON_ESCAPE = re.compile(r"\\.", re.DOTALL)
_NOT_JSON_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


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


def check_size(path: Path, limit: int | None) -> None:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise AlmmError(tr("{file} is not an ordinary file. Choose a file.", file=path))
    check_length(path, status.st_size, limit)


def check_length(path: Path | str, size: int, limit: int | None) -> None:
    if limit is not None and size > limit:
        raise AlmmError(
            tr(
                "{file} is larger than the limit of {limit:g} MB for its format. "
                "Check that it is the right file, or split it.",
                file=path,
                limit=limit / MEGABYTE,
            )
        )


def unreadable(path: Path, error: OSError) -> AlmmError:
    if isinstance(error, FileNotFoundError):
        return AlmmError(tr("{file} does not exist. Check the path.", file=path))
    return AlmmError(
        tr(
            "{file} cannot be read ({cause}). Check its permissions, and close other programs that hold it.",
            file=path,
            cause=error.strerror or error,
        )
    )


def parse_json(text: str, source: str, object_hook: Callable[[dict[str, Any]], Any] | None = None) -> Any:
    _check_nesting(text, source)
    try:
        return json.loads(text, object_hook=object_hook)
    except ValueError as error:
        raise AlmmError(
            tr("{file} is not valid JSON ({cause}). Mend it, or export it again.", file=source, cause=error)
        ) from None


def _undecodable(path: Path | str) -> AlmmError:
    return AlmmError(tr("{file} is cut off or mixes text encodings. Save it again as UTF-8.", file=path))


def _check_nesting(text: str, source: str) -> None:
    """Refuse JSON deep enough to exhaust the stack of the parser, which is recursive."""
    if text.count("[") + text.count("{") <= MAX_NESTING:
        return
    text = _JSON_ESCAPE.sub("", text)
    depth = quotes = 0
    for start in range(0, len(text), MEGABYTE):
        piece = text[start : start + MEGABYTE].encode("ascii", "ignore").translate(None, _NOT_JSON_STRUCTURE)
        marks = np.frombuffer(piece, dtype=np.uint8)
        outside_strings = (quotes + np.cumsum(marks == ord('"'))) % 2 == 0
        steps = (np.isin(marks, list(b"[{")).astype(int) - np.isin(marks, list(b"]}"))) * outside_strings
        if depth + np.cumsum(steps).max(initial=0) > MAX_NESTING:
            raise AlmmError(
                tr(
                    "{file} is nested deeper than the limit of {limit} levels. Check that it is the right file.",
                    file=source,
                    limit=MAX_NESTING,
                )
            )
        depth += int(steps.sum())
        quotes += piece.count(b'"')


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
    return next(encoding for encoding in ("utf-8", *LEGACY_ENCODINGS) if _decodes(binary, encoding))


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
