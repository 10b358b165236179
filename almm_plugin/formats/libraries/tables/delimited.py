"""CSV and other delimited text, however a spreadsheet saved it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ....common.translation import tr
from ... import limits
from ...text import encoding_notes, open_text
from ..spectra import NotALibrary, Spectra
from .band_labels import find_labels
from .cells import Row, find_separator, read_rows, take_sample
from .deviations import mentions_deviation
from .in_columns import read_in_columns, unknown_layout
from .in_rows import read_in_rows
from .layout import InRows, find_layout
from .numerals import Numerals, is_number
from .specchio import mend_specchio

_BRACKETED = re.compile(r"[(\[].*[)\]]")


def read_delimited(path: Path, skipped_lines: int = 0) -> Spectra:
    with open_text(path, limits.MAX_TABLE_BYTES) as stream:
        separator = find_separator(stream)
        for _ in range(skipped_lines):
            stream.readline(limits.MAX_ROW_CHARACTERS)
        spectra = read_table(path, read_rows(stream, separator, path, skipped_lines), separator)
        spectra.notes += encoding_notes(stream, path)
    return spectra


def read_table(path: Path, rows: Iterator[Row], separator: str | None) -> Spectra:
    """The spectra in `rows`, whatever their layout. `separator` hints at the decimal mark."""
    sample = take_sample(rows)
    if not sample:
        raise NotALibrary(tr("{file} is empty. Export it again.", file=path))
    if separator is None:
        sample = [_join_headings(row) for row in sample]
    if margin := _left_margin(sample):
        sample, rows = list(_without_margin(sample, margin)), _without_margin(rows, margin)
    sample = mend_specchio(sample)
    layout = find_layout(sample)
    if layout is None:
        raise unknown_layout(path)
    if isinstance(layout, InRows):
        header, body = sample[layout.header], sample[layout.header + 1 :]
        bands = find_labels(header.cells)
        cells = (cell for row in body for column, cell in enumerate(row.cells) if column in bands)
        labels = (label.number for label in bands.values())
        numerals = Numerals(path, separator, itertools.chain(cells, labels))
        return read_in_rows(path, header, itertools.chain(body, rows), numerals)
    above, body = sample[layout.header : layout.data], sample[layout.data :]
    cells = (cell for row in body for cell in row.cells[1:])
    numerals = Numerals(path, separator, itertools.chain(cells, (row.cells[0] for row in body)))
    width = max(row.width for row in above or body[:5])
    if not above and width == 3 and any(mentions_deviation(" ".join(row.cells)) for row in sample[: layout.data]):
        above = [Row(0, ["", "", "standard deviation"])]  # a title describes the columns
    return read_in_columns(path, above, _without_remarks(body, rows), numerals, width)


def _left_margin(sample: Sequence[Row]) -> int:
    """The number of empty columns that a table leaves to its left."""
    return min((next(column for column, cell in enumerate(row.cells) if cell) for row in sample), default=0)


def _without_margin(rows: Iterable[Row], margin: int) -> Iterator[Row]:
    return (Row(row.line, row.cells[margin:]) for row in rows if any(row.cells[margin:]))


def _without_remarks(sample: Sequence[Row], rest: Iterable[Row]) -> Iterator[Row]:
    """The rows of a table in columns, with the columns that hold no number in the sample cleared of text."""
    columns = range(1, len(sample[0].cells))
    remarks = [i for i in columns if not any(is_number(row.cells[i]) for row in sample if i < len(row.cells))]
    for row in itertools.chain(sample, rest):
        for column in remarks:
            if column < len(row.cells) and not is_number(row.cells[column]):
                row.cells[column] = ""
        if any(row.cells):
            yield row


def _join_headings(row: Row) -> Row:
    """Undoes the splitting at blanks of '# wavelength' and 'Wavelength (nm)'."""
    cells: list[str] = []
    for cell in row.cells:
        if cells and (cells == ["#"] or _BRACKETED.fullmatch(cell)):
            cells[-1] += " " + cell
        else:
            cells.append(cell)
    return Row(row.line, cells)
