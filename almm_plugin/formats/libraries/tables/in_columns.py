"""Tables with one spectrum a column."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.translation import listed, tr
from ...csv_writer import unguard
from ..axis_numbers import is_counting, is_ordered, resembles_wavelengths
from ..spectra import NAME_FIELDS, NotALibrary, Spectra, check_counts, field_key, find_field, make_group, no_spectra
from .band_axis import BandAxis
from .band_labels import Label, is_band_heading, names_axis, parse_label, parse_label_or_name, wavelength_heading_unit
from .cells import Row, check_width
from .deviations import MEANS, find_deviations
from .layout import ID_HEADINGS
from .numerals import Numerals, is_missing, is_number
from .table_parts import as_fields, attribute_notes, band_property, is_total, skipped_notes

_QUANTITIES = frozenset({"reflectance", "refl", "reflect", "reflectivity", "value", "y", "spectrum", "radiance"})
_COUNTERS = frozenset({"index", "no", "nr", "number"})
_FEWEST_BANDS_WITHOUT_AXIS = 8


def read_in_columns(path: Path, header: Sequence[Row], rows: Iterable[Row], numerals: Numerals, width: int) -> Spectra:
    """`header` holds the rows of names and attributes, if there are any."""
    check_counts(path, width - 1, 1, len(header))
    header_cells = [[unguard(cell) for cell in (row.cells + [""] * width)[:width]] for row in header]
    headings = _headings(header_cells, width)
    first, table, skipped = _read_body(path, rows, numerals, width)
    _check_no_band_in_header(path, header[header_cells.index(headings) + 1 :] if header else [], first[0], numerals)
    is_spectrum = np.array([_may_be_spectrum(heading) for heading in headings[1:]], dtype=bool)
    is_spectrum &= ~np.isnan(table).all(axis=0)
    axis = _find_axis(path, headings, first, table, numerals.mark, is_spectrum)
    notes = [*skipped_notes(path, skipped), *_leave_out_deviations(path, headings[1:], is_spectrum)]
    columns = [int(column) + 1 for column in np.flatnonzero(is_spectrum)]
    properties = {kind: table[:, column] for column, text in enumerate(headings[1:]) if (kind := band_property(text))}
    values = table if is_spectrum.all() else table[:, is_spectrum]
    if axis is None or _starts_with_spectrum(headings, first):
        values = np.column_stack([[numerals.parse([row.cells[0]], row.line)[0] for row in first], values])
        columns.insert(0, 0)
    if axis is None:
        notes.append(tr("{file} has no column of wavelengths, so every column is taken as a spectrum.", file=path.name))
    elif wavelength_heading_unit(headings[0]) is None and not is_band_heading(headings[0]):
        notes.append(tr("{file} was read with one spectrum a column and one band a row.", file=path.name))
    if not columns:
        raise no_spectra(path)
    if "bbl" in properties:
        values[properties["bbl"] == 0] = np.nan
    group = make_group(values) if axis is None else axis.group(values, properties.get("fwhm"))
    attributes = [cells for cells in header_cells if cells is not headings]
    fields = as_fields([cells[0] for cells in attributes], ([cells[i] for i in columns] for cells in attributes))
    notes += attribute_notes(path, fields) if group.band_names else []
    names = [headings[column] for column in columns]
    if len(names) == 1 and _names_quantity(names[0], is_mean=any(find_deviations(headings))):
        names = [""]
    if name_field := find_field(fields, *NAME_FIELDS):
        names = fields[name_field]
    if find_field(headings[:1], "class"):
        fields[headings[0]], names = names, [""] * len(names)
    return Spectra(path, names, [group], fields, notes, namesakes_share_class=False, is_table=True)


def unknown_layout(path: Path) -> NotALibrary:
    return NotALibrary(
        tr(
            "{file} is not a table of spectra: its bands cannot be told from other columns. Give it a header row of "
            "name, class and the wavelengths (or band_1, band_2, ...), or a first column headed wavelength or band.",
            file=path,
        )
    )


def _headings(header: Sequence[list[str]], width: int) -> list[str]:
    """The header row that names the columns."""
    naming_axis = (cells for cells in reversed(header) if any(map(names_axis, cells[:3])))
    naming_spectra = (cells for cells in header if field_key(cells[0]) in NAME_FIELDS)
    # A row of units under the names also names the axis, as 'nm'.
    candidates = sorted(naming_axis, key=lambda cells: len(set(cells)), reverse=True) or list(naming_spectra)
    return (candidates or header or [[""] * width])[0]


def _leave_out_deviations(path: Path, headings: Sequence[str], is_spectrum: Array) -> list[str]:
    """Clears their flags in `is_spectrum`, and gives a note."""
    is_deviation = is_spectrum & np.array(find_deviations(headings), dtype=bool)
    if not is_deviation.any() or np.array_equal(is_deviation, is_spectrum):
        return []
    is_spectrum &= ~is_deviation
    names = [heading for heading, flag in zip(headings, is_deviation) if flag]
    return [tr("{file}: columns left out as standard deviations: {names}.", file=path.name, names=listed(names))]


def _names_quantity(heading: str, *, is_mean: bool) -> bool:
    words = [word for word in field_key(heading).removesuffix(" percent").split() if not (is_mean and word in MEANS)]
    return not words or " ".join(words) in _QUANTITIES


def _check_no_band_in_header(path: Path, attribute_rows: Sequence[Row], first_band: Row, numerals: Numerals) -> None:
    """A first band whose wavelength or values are missing or mistyped looks like a row of attributes."""
    parse = parse_label if parse_label(first_band.cells[0]) else parse_label_or_name
    for row in attribute_rows:
        caption, *cells = row.cells[: row.width]
        if (is_missing(caption) or any(map(is_number, caption.split()))) and all(map(is_number, cells)):
            raise _no_band(path, row)
        if parse(caption) and any(map(is_number, cells)):
            numerals.parse(cells, row.line)


def _starts_with_spectrum(headings: Sequence[str], first: Sequence[Row]) -> bool:
    """Whether the wavelengths stand further right, and the first column is no mere numbering."""
    if not (headings[0] and _may_be_spectrum(headings[0])):
        return False
    if all(wavelength_heading_unit(heading) is None for heading in headings):
        return False
    labels = [label for row in first if (label := parse_label(row.cells[0]))]
    numbers = np.array([label.rough_value for label in labels])
    return all(label.is_plain for label in labels) and not (is_counting(numbers) and np.all(np.diff(numbers) == 1))


def _read_body(path: Path, rows: Iterable[Row], numerals: Numerals, width: int) -> tuple[list[Row], Array, list[int]]:
    """The first cell of each row, the values of the other cells, and the lines left out."""
    first: list[Row] = []
    values = array("d")
    skipped = []
    for row in rows:
        has_band = is_number(row.cells[0]) or parse_label_or_name(row.cells[0])
        if is_total(row.cells[0]) or row.cells[0].startswith("#") or (not has_band and row.width == 1):
            skipped.append(row.line)
            continue
        check_width(row, width, path)
        check_counts(path, width - 1, len(first) + 1)
        values.fromlist(numerals.parse(row.cells[1:width], row.line))
        first.append(Row(row.line, row.cells[:1]))
    if not values:
        raise no_spectra(path)
    return first, np.frombuffer(values).reshape(len(first), width - 1), skipped


def _may_be_spectrum(heading: str) -> bool:
    return not (names_axis(heading) or band_property(heading) or field_key(heading) in ID_HEADINGS | _COUNTERS)


def _find_axis(
    path: Path, headings: Sequence[str], first: Sequence[Row], table: Array, mark: str | None, is_spectrum: Array
) -> BandAxis | None:
    """The bands of the rows, or None if the first column is a spectrum too. May clear a flag in `is_spectrum`."""
    units = {i: unit for i, text in enumerate(headings) if (unit := wavelength_heading_unit(text)) is not None}
    parse = parse_label if units else parse_label_or_name
    labels = [label for row in first if (label := parse(row.cells[0]))]
    numbers = np.array([label.rough_value for label in labels])
    complete = len(labels) == len(first)
    if not units and complete and is_counting(numbers) and len(first) >= 16 and resembles_wavelengths(table[:, 0]):
        units = {1: ""} if not headings[1] and table.shape[1] > 1 else {}
    if units:
        _check_one_axis(path, [numbers if column == 0 else table[:, column - 1] for column in units], units)
        column, unit = next(iter(units.items()))
        if column:
            is_spectrum[column - 1] = False
            return BandAxis(path, _as_labels(table[:, column - 1], first, path), first[0].line, unit)
    elif field_key(headings[0]) in ID_HEADINGS:
        raise unknown_layout(path)
    elif not is_band_heading(headings[0]) and all(label.is_plain for label in labels):
        counts = complete and is_counting(numbers) and is_ordered(numbers) and len(first) > table.shape[1]
        if not (counts or (complete and resembles_wavelengths(numbers))):
            tall = len(first) >= max(_FEWEST_BANDS_WITHOUT_AXIS, table.shape[1] + 2)
            if not tall or is_ordered(numbers) or field_key(headings[0]) in {*NAME_FIELDS, "class", "x"}:
                raise unknown_layout(path)
            return None
    if not complete:
        raise _no_band(path, next(row for row in first if not parse(row.cells[0])))
    return BandAxis(path, labels, first[0].line, units.get(0, ""), mark)


def _check_one_axis(path: Path, axes: Sequence[Array], units: dict[int, str]) -> None:
    """Columns of wavelengths must agree, unless each has another unit."""
    if len(set(units.values())) < len(units) and not all(np.array_equal(axes[0], axis) for axis in axes):
        raise AlmmError(
            tr(
                "{file} has several columns of wavelengths that differ. "
                "Save the spectra of each in a file of their own, and choose the folder.",
                file=path,
            )
        )


def _as_labels(numbers: Array, first: Sequence[Row], path: Path) -> list[Label]:
    if not np.isfinite(numbers).all():
        raise _no_band(path, first[int(np.argmin(np.isfinite(numbers)))])
    return [Label("", repr(float(number)), "") for number in numbers]


def _no_band(path: Path, row: Row) -> AlmmError:
    return AlmmError(
        tr("{file}, line {line} has no wavelength or band number. Correct or remove it.", file=path, line=row.line)
    )
