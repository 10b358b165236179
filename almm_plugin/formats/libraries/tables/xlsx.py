"""The cells of an .xlsx file, row by row.

GDAL's driver will not do: it stops at 2,000 columns, and a field spectrum has 2,151 bands.
"""

from __future__ import annotations

import html
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ....common.errors import AlmmError
from ....common.progress import checkpoint
from ....common.translation import tr
from ... import limits
from .cells import Row, cell_text

_ATTRIBUTE = re.compile(r"""\s(?:\w{1,20}:)?(\w{1,20})\s?=\s?(?:"([^"]*)"|'([^']*)')""")
_CELL_POSITION = re.compile(r"([A-Z]{1,3})\d+")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_MOST_COLUMNS = 16_384  # Excel's own limit
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, ValueError, OverflowError)


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield Workbook(archive, path)
    except AlmmError:
        raise
    except _DAMAGE:
        raise AlmmError(
            tr("{file} is damaged or has a password. Open it, and save it again as .xlsx without one.", file=path)
        ) from None


class Workbook:
    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive = archive
        self._path = path
        self._cells_left = limits.MAX_LIBRARY_VALUES
        self._bytes_left = limits.MAX_TABLE_BYTES
        parts = {
            link["Id"]: (link["Type"].rpartition("/")[2], posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:])
            for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        }
        sheets = sorted(self._elements("xl/workbook.xml", "sheet"), key=lambda sheet: "idden" in sheet.get("state", ""))
        # The part of the archive that holds each sheet, with the hidden sheets last.
        self.sheets = {sheet["name"]: parts[sheet["id"]][1] for sheet in sheets}
        self._texts = [text for kind, part in parts.values() if kind == "sharedStrings" for text in self._shared(part)]

    def rows(self, sheet: str) -> Iterator[Row]:
        """The rows that are not empty. Each is as long as the longest before it."""
        cells: list[str] = []
        cell: dict[str, str] = {}
        pieces: list[str] = []
        line = width = column = 0
        awaits_result = False
        for name, attributes, text in self._tags(self.sheets[sheet], limits.MAX_TABLE_BYTES):
            if name == "c":
                cell, pieces, awaits_result = _attributes(attributes), [], False
                column = _column(cell["r"]) if "r" in cell else column + 1
            elif name in ("v", "t"):
                pieces.append(text)
                awaits_result = awaits_result and not text and cell.get("t") != "str"
            elif name == "f":
                awaits_result = True
            elif name == "/c":
                if awaits_result:
                    raise self._uncalculated(line)
                if value := self._value(cell.get("t", "n"), "".join(pieces)):
                    if not len(cells) < column <= _MOST_COLUMNS:
                        raise ValueError(column)
                    cells += [""] * (column - 1 - len(cells)) + [value]
            elif name == "row":
                line, cells, column = int(_attributes(attributes).get("r", line + 1)), [], 0
            elif name == "/row" and cells:
                width = max(width, len(cells))
                self._cells_left -= width
                if self._cells_left < 0:
                    raise self._too_large()
                yield Row(line, cells + [""] * (width - len(cells)))
                cells = []

    def _value(self, kind: str, stored: str) -> str:
        if not stored.strip():
            return ""
        if kind == "n":
            return cell_text(float(stored))
        if kind == "b":  # as text, it cannot pass for a reflectance of 0 or 1
            return "TRUE" if stored == "1" else "FALSE"
        return self._texts[int(stored)] if kind == "s" else _unescape(stored)

    def _shared(self, part: str) -> Iterator[str]:
        pieces: list[str] = []
        is_phonetic = False
        for name, attributes, text in self._tags(part, limits.MAX_WORKBOOK_TEXT_BYTES):
            if name == "t" and not is_phonetic:
                pieces.append(text)
            elif name in ("rPh", "/rPh"):
                is_phonetic = name == "rPh"
            elif name == "/si" or (name == "si" and attributes.endswith("/")):
                yield _unescape("".join(pieces))
                pieces = []

    def _elements(self, part: str, wanted: str) -> list[dict[str, str]]:
        return [_attributes(attributes) for name, attributes, _ in self._tags(part, limits.MEGABYTE) if name == wanted]

    def _tags(self, part: str, limit: int) -> Iterator[tuple[str, str, str]]:
        """Each tag's name without its prefix, its attributes, and the text that follows it."""
        member = self._archive.getinfo(part)
        self._bytes_left -= member.file_size
        if member.file_size > limit or self._bytes_left < 0:
            raise self._too_large()
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(member.compress_type)
        rest = ""
        with io.TextIOWrapper(self._archive.open(member), "utf-8-sig") as stream:
            while piece := stream.read(limits.MEGABYTE // 4):
                checkpoint()
                *whole, rest = (rest + piece).split("<")
                if len(rest) > limits.MAX_ROW_CHARACTERS:
                    raise self._too_large()
                yield from map(_tag, whole)
        if not _tag(rest)[0].startswith("/") and not rest.rstrip().endswith("/>"):
            raise EOFError(part)

    def _too_large(self) -> AlmmError:
        return AlmmError(
            tr("{file} exceeds the limit on a workbook's size. Keep only the spectra that you need.", file=self._path)
        )

    def _uncalculated(self, line: int) -> AlmmError:
        return AlmmError(
            tr(
                "{file}, line {line} has a formula without its result. Open it in a spreadsheet, and save it.",
                file=self._path,
                line=line,
            )
        )


def _tag(piece: str) -> tuple[str, str, str]:
    inside, _, text = piece.partition(">")
    name = (inside.split(None, 1) or [""])[0].removesuffix("/")
    if ":" in name:
        name = "/" * name.startswith("/") + name.rpartition(":")[2]
    return name, inside, "" if inside.endswith("/") else text


def _attributes(inside: str) -> dict[str, str]:
    return {key: html.unescape(double or single) for key, double, single in _ATTRIBUTE.findall(inside)}


def _column(position: str) -> int:
    """The number of the column of a cell such as AB7, from 1."""
    number = 0
    for letter in _CELL_POSITION.findall(position)[0]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), html.unescape(text)).strip()
