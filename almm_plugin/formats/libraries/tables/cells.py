"""Splits delimited text into rows of cells.

The csv module will not do: it does not tell which cells were quoted, and only those keep their outer spaces.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TextIO

from ....common.errors import AlmmError
from ....common.progress import checkpoint
from ....common.translation import tr
from ... import limits
from .band_labels import parse_label
from .numerals import is_number

SEPARATORS = ("\t", ";", "|", None, ",")  # None is any run of blanks; of equally good ones, the first is taken
_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 200_000
_QUOTED = re.compile(r'(?<![^\s,;|])"([^"]*)"(?:"[^"]*"){0,1000}')
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        return len(self.cells) - next(i for i, cell in enumerate(reversed(self.cells)) if cell)


def cell_text(value: object) -> str:
    """A stored value as the cell of a table. What is neither text nor a number gives an empty one."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value) if isinstance(value, (str, int, float)) else ""


def find_separator(stream: TextIO) -> str | None:
    """The separator that the file declares, or else the one that lays bare the most numbers."""
    lines: list[str] = []
    size = 0
    while len(lines) < _SAMPLE_ROWS and size < limits.MAX_ROW_CHARACTERS:
        lines.append(stream.readline(limits.MAX_ROW_CHARACTERS // 4))
        size += len(lines[-1])
    stream.seek(0)
    if declared := _SEPARATOR_LINE.fullmatch(lines[0].lstrip("\ufeff")):
        return declared[1]
    text = _QUOTED.sub(lambda quoted: "0" if _is_data(quoted[1]) else "text", "".join(lines))
    starts = [line[:2000] for line in text.splitlines()[:_SAMPLE_ROWS]]
    return max(SEPARATORS, key=lambda separator: sum(_count_data(line, separator) for line in starts))


def read_rows(stream: TextIO, separator: str | None, path: Path, lines_read: int = 0) -> Iterator[Row]:
    """The rows that are not empty."""
    lines = _lines(stream, path, lines_read)
    for number, line in lines:
        checkpoint()
        if '"' in line:
            cells = _split_quoted(line, lines, separator)
            if cells is None:
                raise AlmmError(
                    tr("{file}, line {line}: a quotation mark is never closed. Mend that line.", file=path, line=number)
                )
        else:
            cells = list(map(str.strip, line.split(separator)))
        if any(cells):
            yield Row(number, cells)


def take_sample(rows: Iterator[Row]) -> list[Row]:
    """Enough of the first rows to tell the layout by."""
    sample = []
    cells = 0
    for row in itertools.islice(rows, _SAMPLE_ROWS):
        sample.append(row)
        cells += len(row.cells)
        if cells > _SAMPLE_CELLS * (1 if len(sample) >= 10 else 20):
            break
    return sample


def check_width(row: Row, width: int, path: Path) -> None:
    if len(row.cells) < width or row.width > width:
        raise AlmmError(
            tr(
                "{file}, line {line} has {count} cells where {width} are expected. Check whether the file is cut off, "
                "or a name or number holds the separator without quotation marks.",
                file=path,
                line=row.line,
                count=len(row.cells),
                width=width,
            )
        )


def _lines(stream: TextIO, path: Path, number: int) -> Iterator[tuple[int, str]]:
    while line := stream.readline(limits.MAX_ROW_CHARACTERS + 1):
        number += 1
        if len(line) > limits.MAX_ROW_CHARACTERS:
            raise AlmmError(
                tr(
                    "{file}, line {line} is longer than the limit of {limit:,} characters. Split the table.",
                    file=path,
                    line=number,
                    limit=limits.MAX_ROW_CHARACTERS,
                )
            )
        yield number, line.lstrip("\ufeff").replace("\0", "")


def _split_quoted(line: str, more: Iterator[tuple[int, str]], separator: str | None) -> list[str] | None:
    """The cells of a row with quotes, which may go on in `more` lines. None if a quote is left open."""
    end_of_cell = re.compile(r"\s+|\Z" if separator is None else re.escape(separator) + r"|\Z")
    opening = re.compile(r' *"')
    line = line.lstrip() if separator is None else line
    cells = []
    position = size = 0
    last_quote = line.rfind('"')
    while position <= last_quote:
        pieces = []
        if quote := opening.match(line, position):
            position = quote.end()
            while (close := line.find('"', position)) < 0 or line.startswith('""', close):
                if close >= 0:
                    pieces.append(line[position : close + 1])
                    position = close + 2
                    continue
                pieces.append(line[position:])
                size += len(line)
                line, position = next(more, (0, ""))[1], 0
                last_quote = line.rfind('"')
                if not line or size > limits.MAX_ROW_CHARACTERS:
                    return None
            pieces.append(line[position:close])
            position = close + 1
        end = next(end_of_cell.finditer(line, position))
        cells.append("".join(pieces) + line[position : end.start()].strip())
        if not end[0]:
            return cells
        position = end.end()
    return cells + list(map(str.strip, line[position:].split(separator)))


def _is_data(cell: str) -> bool:
    return is_number(cell) or parse_label(cell) is not None


def _count_data(line: str, separator: str | None) -> int:
    cells = [cell.strip() for cell in line.split(separator)]
    if len(cells) < 2:
        return 0
    if separator == ",":  # '450,5 123,4' holds no '5 123'
        return sum(_is_data(cell) and not (" " in cell and is_number(cell)) for cell in cells)
    if separator is not None:
        return sum(map(_is_data, cells))
    if any(cell.endswith((",", ";", "|")) for cell in cells):
        return 0
    if "\t" in line and all(is_number(cell.strip()) for cell in line.split("\t")):  # a blank may group thousands
        return min(len(cells), line.count("\t") + 1)
    # Names hold blanks and digits too, so only the numbers that end the line speak for blanks.
    count = sum(1 for _ in itertools.takewhile(is_number, reversed(cells)))
    return count if count == len(cells) or "\t" not in line else 0
