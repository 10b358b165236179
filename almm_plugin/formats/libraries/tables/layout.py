"""Tells where a table starts, and whether its spectra are in rows or in columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....common.arrays import Array
from ....common.band_names import COLOUR_KEYS, band_key
from ..axis_numbers import is_counting, is_ordered, resembles_wavelengths
from ..spectra import NAME_FIELDS, field_key
from .band_labels import (
    Label,
    are_only_colours,
    find_labels,
    find_numbered_labels,
    is_band_heading,
    names_axis,
    parse_label,
    parse_label_or_name,
)
from .cells import Row
from .numerals import are_values, is_number

ID_HEADINGS = frozenset({"id", "fid", "objectid", "oid", "plot", "plot id", "point", "point id", "sample id"})
_ATTRIBUTE_HEADINGS = ID_HEADINGS | {*NAME_FIELDS, "class", "label", "material", "sample", "endmember", "type"}


class InRows(NamedTuple):
    header: int


class InColumns(NamedTuple):
    header: int  # the first of the rows that hold names and attributes
    data: int


def find_layout(sample: Sequence[Row]) -> InRows | InColumns | None:
    """The layout, with positions in `sample`, the first rows of the file."""
    columns = find_columns(sample)
    header = _find_header(sample, columns, find_numbered_labels)
    if header is not None:
        return columns if columns and _columns_win(sample, header, columns) else InRows(header)
    # Spectra may be called red or 'plot B3' too, so such names are tried last.
    named_columns = _find_named_columns(sample)
    header = _find_header(sample, columns, find_labels)
    if header is None or (named_columns and is_band_heading(sample[header].cells[0])):
        return named_columns or columns
    return InRows(header) if columns is None or _names_win(sample[header], sample[columns.data :]) else columns


def _find_header(
    sample: Sequence[Row], columns: InColumns | None, find: Callable[[Sequence[str]], dict[int, Label]]
) -> int | None:
    searched = sample if columns is None else sample[: columns.data + 1]
    return next((index for index, row in enumerate(searched) if _heads_bands(sample, index, find(row.cells))), None)


def _names_win(header: Row, body: Sequence[Row]) -> bool:
    """Decides for a table with band names along its top, and numbers or band labels along its left side."""
    corner, *headings = map(field_key, header.cells)
    if corner in ID_HEADINGS:
        return True
    down = [label for row in body if (label := parse_label(row.cells[0]))]
    if any(map(names_axis, header.cells)) or not all(label.is_plain for label in down):
        return False
    if _ATTRIBUTE_HEADINGS.intersection(headings):
        return True
    if resembles_wavelengths(np.array([label.rough_value for label in down])):
        return False
    labels = find_labels(header.cells).values()
    return not are_only_colours(labels) and all(
        band_key(each.text) in COLOUR_KEYS or "_" in each.text for each in labels
    )


def find_columns(sample: Sequence[Row], parse: Callable[[str], Label | None] = parse_label) -> InColumns | None:
    is_data = [
        len(row.cells) > 1 and bool(parse(row.cells[0]) or is_number(row.cells[0])) and are_values(row.cells[1:])
        for row in sample
    ]
    data = next((index for index in range(len(sample)) if all(is_data[index : index + 2])), None)
    if data is None:
        return None
    width = max(row.width for row in sample[data : data + 5])
    header = data
    while header and _spans(sample[header - 1], width, len(sample[data].cells)):
        header -= 1
    return InColumns(header, data)


def _find_named_columns(sample: Sequence[Row]) -> InColumns | None:
    """A table whose first column holds names such as nir, and no wavelengths."""
    columns = find_columns(sample, parse_label_or_name)
    if columns is None:
        return None
    labels = find_labels([row.cells[0] for row in sample[columns.data :]]).values()
    is_headed = any(is_band_heading(row.cells[0]) for row in sample[columns.header : columns.data])
    names = [label for label in labels if label.is_name]
    are_colours = all(band_key(name.text) in COLOUR_KEYS for name in names) and not are_only_colours(labels)
    return columns if names and (is_headed or are_colours) else None


def _spans(row: Row, width: int, cell_count: int) -> bool:
    """Whether `row` heads all the columns, as a title does not."""
    if len(row.cells) < width or row.width > max(width, cell_count) or not any(row.cells[1:]):
        return False
    return row.width >= width or 2 * sum(map(bool, row.cells)) > width or names_axis(row.cells[0])


def _heads_bands(sample: Sequence[Row], index: int, labels: dict[int, Label]) -> bool:
    row, below = sample[index], sample[index + 1 : index + 6]
    if not labels:
        return False
    others = {field_key(cell) for column, cell in enumerate(row.cells[: row.width]) if column not in labels}
    if {"name", "class"} <= others:
        return True
    first_values = [cell for other in below[:1] for column, cell in enumerate(other.cells) if column in labels]
    # Any product's metadata has lines that mention bands.
    if all(label.is_name for label in labels.values()) and sum(map(is_number, first_values)) < 2:
        return False
    if below and not are_values(first_values) and set(first_values) != {"%"}:
        return False
    if below and row.width < min(other.width for other in below):
        return False
    if not all(label.is_plain for label in labels.values()):
        return len(labels) > 1 or bool(others & _ATTRIBUTE_HEADINGS)
    if len(labels) < 2:
        return False
    if others & _ATTRIBUTE_HEADINGS or any(map(names_axis, others)):
        return True
    # Nothing but its numbers tells this row from a spectrum.
    if index and sum(map(bool, sample[index - 1].cells)) >= row.width:
        return False
    numbers = np.array([label.rough_value for label in labels.values()])
    if is_counting(numbers):
        return bool(numbers[0] <= 1 and np.all(np.diff(numbers) == 1))
    return resembles_wavelengths(numbers) and (
        len(numbers) >= 16 or others == {""} or _stands_apart(numbers, below, list(labels))
    )


def _stands_apart(numbers: Array, below: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether the values under a few would-be wavelengths are of another size, or these rise in equal steps."""
    values = _numbers([row.cells[column] for row in below for column in columns if column < len(row.cells)])
    if values.size and not 0.05 < np.median(values) / np.median(numbers) < 20:
        return True
    return bool(len(numbers) > 2 and numbers.min() >= 300 and np.ptp(np.diff(numbers)) == 0)


def _columns_win(sample: Sequence[Row], header: int, columns: InColumns) -> bool:
    """Decides for a table that has band labels along both its top and its left side."""
    labels = find_numbered_labels(sample[header].cells)
    across = np.array([label.rough_value for label in labels.values()])
    down = _numbers([row.cells[0] for row in sample[columns.data :]])
    if header == columns.data:
        return columns.header < header or (resembles_wavelengths(down) and len(down) >= len(across))
    corners = [row.cells[0] for row in sample[min(header, columns.header) : columns.data]]
    if any(map(names_axis, corners)):
        return is_ordered(down) and not (is_counting(down) and resembles_wavelengths(across))
    if header < columns.header or any(map(names_axis, sample[header].cells[:3])):
        return is_ordered(down) and not resembles_wavelengths(across)
    numbered = all(label.is_plain for label in labels.values()) and is_counting(across)
    alone = len(labels) == sample[header].width - 1
    return numbered and alone and resembles_wavelengths(down) and field_key(corners[0]) not in ID_HEADINGS


def _numbers(cells: Sequence[str]) -> Array:
    return np.array([label.rough_value for cell in cells if (label := parse_label(cell))])
