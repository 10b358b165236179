"""Tables with one spectrum a row, such as the library CSV that this plugin writes."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ....common.band_names import band_key
from ....common.errors import AlmmError
from ....common.library import Library, SpectrumGroup
from ....common.translation import tr
from ...csv_writer import unguard, write_table
from ..spectra import COLOUR_FIELDS, NAME_FIELDS, Spectra, check_counts, field_key, find_field, no_spectra
from ..stated_colours import colour_column
from .band_axis import BandAxis
from .band_labels import Label, find_labels, parse_label, wavelength_heading_unit
from .cells import Row, check_width
from .layout import ID_HEADINGS
from .numerals import Numerals, is_number
from .table_parts import as_fields, attribute_notes, band_property, is_total, skipped_notes

_UNIT_CELLS = ("-", "%")


def read_in_rows(path: Path, header: Row, rows: Iterable[Row], numerals: Numerals) -> Spectra:
    width = header.width
    labels = find_labels(header.cells)
    bands = list(labels)
    attributes = [column for column in range(width) if column not in labels]
    headings = [header.cells[column] for column in attributes]
    classes = [index for index, heading in enumerate(headings) if field_key(heading) == "class"]
    run = slice(bands[0], bands[-1] + 1) if bands[-1] - bands[0] + 1 == len(bands) else None
    unit = next(filter(None, map(wavelength_heading_unit, headings)), "")
    axis_labels, axis_line = list(labels.values()), header.line
    values = array("d")
    records: list[list[str]] = []
    properties: dict[str, list[float]] = {}
    skipped = []
    for row in rows:
        cells = row.cells[run] if run else [row.cells[column] for column in bands if column < len(row.cells)]
        record = [unguard(row.cells[column]) if column < len(row.cells) else "" for column in attributes]
        filled = [text for text in record if text]
        caption = filled[0] if len(filled) == 1 else ""
        if row.cells[:width] == header.cells[:width] and attributes:
            continue
        if _is_remark(row, cells, width) or (filled and is_total(filled[0]) and not any(record[i] for i in classes)):
            skipped.append(row.line)
            continue
        check_width(row, width, path)
        if filled and record == headings:
            raise AlmmError(
                tr("{file}, line {line} starts a second table. Save each in its own file.", file=path, line=row.line)
            )
        if caption and not records and (row_unit := wavelength_heading_unit(caption)) is not None:
            axis_labels, axis_line, unit = _labels(cells, row, path), row.line, row_unit
        elif caption and (kind := band_property(caption)):
            properties[kind] = numerals.parse(cells, row.line)
        else:
            check_counts(path, len(records) + 1, len(bands), len(attributes))
            values.fromlist(numerals.parse(cells, row.line))
            records.append(record)
    if not records:
        raise no_spectra(path)
    table = np.frombuffer(values).reshape(len(records), len(bands)).T
    if "bbl" in properties:
        table[np.array(properties["bbl"]) == 0] = np.nan
    widths = np.array(properties["fwhm"]) if "fwhm" in properties else None
    group = BandAxis(path, axis_labels, axis_line, unit, numerals.mark).group(table, widths)
    fields = as_fields(headings, zip(*records))
    notes = [*skipped_notes(path, skipped), *attribute_notes(path, fields)]
    return Spectra(
        path, _names(fields, len(records)), [group], fields, notes, namesakes_share_class=False, is_table=True
    )


def write_in_rows(path: Path, library: Library) -> None:
    group = library.groups[0]
    if group.wavelengths is None:
        bands = _band_headings(group)
    else:
        bands = [repr(float(wavelength)).removesuffix(".0") for wavelength in group.wavelengths]
    heading, colours = colour_column(library)
    rows = (
        [name, material, *colour, *group.values[:, column].tolist()]
        for name, material, colour, column in zip(library.names, library.classes, colours, np.argsort(group.positions))
    )
    write_table(path, ["name", "class", *heading, *bands], rows)


def _band_headings(group: SpectrumGroup) -> list[str]:
    """The bands' names if they will be read back as bands, or else their keys, or else their positions."""
    names = list(group.band_names or ())
    keys = [band_key(name) or "" for name in names]
    if names and all(keys) and len(set(keys)) == len(keys):
        for headings in (names, keys):
            if len(find_labels(headings)) == len(headings):
                return headings
    return [f"band_{number}" for number in range(1, len(group.values) + 1)]


def _is_remark(row: Row, band_cells: Sequence[str], width: int) -> bool:
    """Whether a row is a comment, a footnote or units. A short row with more than one cell is taken as cut off."""
    if len(row.cells) >= width:
        is_units = all(cell in _UNIT_CELLS for cell in band_cells)
        return is_units or (not any(band_cells) and sum(map(bool, row.cells)) < 2)
    return not any(map(is_number, band_cells)) and (row.width == 1 or row.cells[0].startswith("#"))


def _labels(cells: Sequence[str], row: Row, path: Path) -> list[Label]:
    labels = [label for cell in cells if (label := parse_label(cell))]
    if len(labels) < len(cells):
        raise AlmmError(
            tr("{file}, line {line} lacks the wavelength of some bands. Fill them in.", file=path, line=row.line)
        )
    return labels


def _is_descriptive(texts: Sequence[str]) -> bool:
    return not any(map(is_number, texts[:100])) and any(texts) and (len(texts) == 1 or len(set(texts)) > 1)


def _names(fields: dict[str, list[str]], count: int) -> list[str]:
    """The name column, or else the first column of text, or else one of identifiers."""
    others = [heading for heading in fields if field_key(heading) not in ("class", *COLOUR_FIELDS)]
    textual = [heading for heading in others if _is_descriptive(fields[heading])]
    identifiers = [heading for heading in others if field_key(heading) in {*ID_HEADINGS, "sample", "column 1"}]
    heading = find_field(fields, *NAME_FIELDS, "label", "material", "endmember", *textual, *identifiers)
    return [""] * count if heading is None else fields[heading]
