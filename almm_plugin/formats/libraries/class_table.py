"""The CSV file beside an ENVI library that holds its classes."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from ...common.errors import AlmmError
from ...common.library import Library
from ...common.translation import tr
from .. import limits
from ..csv_writer import unguard, write_table
from ..envi_header import header_text
from ..text import encoding_notes, open_text
from .spectra import NAME_FIELDS, Spectra, check_counts, find_field
from .stated_colours import colour_column
from .tables.band_labels import parse_label
from .tables.cells import Row, check_width, read_rows
from .tables.table_parts import as_fields

_MOST_TITLE_LINES = 50


def join_class_table(spectra: Spectra, path: Path) -> None:
    """Gives `spectra` the fields of the table, and the names that their header could not hold."""
    with open_text(path, limits.MAX_TABLE_BYTES) as stream:
        fields = _read_fields(stream, path)
        spectra.notes += encoding_notes(stream, path)
    key = find_field(fields, "spectra names", *NAME_FIELDS)
    records = [] if key is None else _match(spectra.names, fields[key], path)
    if all(record is None for record in records):
        spectra.notes.append(
            tr("{file} was not used for classes: it has no column 'spectra names' that fits.", file=path.name)
        )
        return
    spectra.fields = {
        heading: ["" if record is None else texts[record] for record in records] for heading, texts in fields.items()
    }
    if None in records:
        spectra.notes.append(
            tr("Spectra that {file} does not list: {count}.", file=path.name, count=records.count(None))
        )
    if exact := find_field(fields, "name"):
        spectra.names = [
            full if header_text(full) == name else name for name, full in zip(spectra.names, spectra.fields[exact])
        ]


def write_class_table(path: Path, library: Library) -> None:
    heading, colours = colour_column(library)
    records = zip(library.names, library.classes, colours)
    rows = ([header_text(name), name, material, *colour] for name, material, colour in records)
    write_table(path, ["spectra names", "name", "class", *heading], rows)


def _find_header(stream: TextIO) -> tuple[int, str] | None:
    """The number of the line that heads the names, and its separator."""
    for number in range(1, _MOST_TITLE_LINES):
        line = stream.readline(limits.MEGABYTE)
        separator = max(",;\t|", key=line.count)
        if separator in line and find_field(line.split(separator), *NAME_FIELDS):
            return number, separator
    return None


def _read_fields(stream: TextIO, path: Path) -> dict[str, list[str]]:
    found = _find_header(stream)
    if found is None:
        return {}
    number, separator = found
    stream.seek(0)
    rows = (row for row in read_rows(stream, separator, path) if row.line >= number)
    header = next(rows, Row(number, ["name"]))
    width = header.width
    # The table may be the same library again, with its bands.
    columns = [column for column in range(width) if not parse_label(header.cells[column])]
    records: list[list[str]] = []
    for row in rows:
        check_counts(path, len(records) + 1, 1, len(columns))
        cells = row.cells + [""] * (width - len(row.cells))
        check_width(Row(row.line, cells), width, path)
        records.append([unguard(cells[column]) for column in columns])
    return as_fields([header.cells[column] for column in columns], zip(*records))


def _match(names: Sequence[str], keys: Sequence[str], path: Path) -> list[int | None]:
    """The record of each spectrum. Namesakes take the records of their name in turn."""
    wanted, listed = [list(map(_comparable, texts)) for texts in (names, keys)]
    if not set(wanted) <= set(listed):
        wanted, listed = [[text.casefold() for text in texts] for texts in (wanted, listed)]
    records: dict[str, list[int]] = {}
    for record, key in enumerate(listed):
        records.setdefault(key, []).append(record)
    totals = Counter(wanted)
    seen: Counter[str] = Counter()
    matches: list[int | None] = []
    for name in wanted:
        found = records.get(name, [])
        if len(found) > 1 and len(found) != totals[name]:
            raise AlmmError(
                tr(
                    "{file} lists '{name}' {listed} times, but the library holds it {held} times. "
                    "Give each spectrum one row.",
                    file=path,
                    name=name[:80],
                    listed=len(found),
                    held=totals[name],
                )
            )
        matches.append(found[seen[name] % len(found)] if found else None)
        seen[name] += 1
    return matches


def _comparable(name: str) -> str:
    return unicodedata.normalize("NFC", header_text(name))
