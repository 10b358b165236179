"""The attributes of a GeoPackage or GeoJSON layer that is a plain table, as a CSV file would be."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

from ....common.progress import checkpoint
from ..spectra import Spectra
from .band_labels import find_labels, is_band_heading, wavelength_heading_unit
from .cells import Row, cell_text, take_sample
from .delimited import read_table
from .in_rows import read_in_rows
from .numerals import Numerals


def has_bands(headings: Sequence[str]) -> bool:
    """Whether a layer has a field for each band, or a field that says which band each feature is."""
    return len(find_labels(headings)) > 1 or _has_axis(headings)


def read_layer_table(path: Path, headings: Sequence[str], features: Iterable[Iterable[object]]) -> Spectra:
    """Lines are counted as in a CSV file, with the headings on the first."""
    header = Row(1, [heading.strip() for heading in headings])
    rows = (row for row in itertools.starmap(_row, enumerate(features, 2)) if any(row.cells))
    if _has_axis(headings):
        return read_table(path, itertools.chain([header], rows), "\t")
    sample = take_sample(rows)
    bands = find_labels(header.cells)
    numerals = Numerals(path, "\t", (row.cells[column] for row in sample for column in bands))
    return read_in_rows(path, header, itertools.chain(sample, rows), numerals)


def _has_axis(headings: Sequence[str]) -> bool:
    if len(headings) < 2:
        return False
    return is_band_heading(headings[0]) or any(wavelength_heading_unit(heading) is not None for heading in headings)


def _row(line: int, values: Iterable[object]) -> Row:
    checkpoint()
    return Row(line, [cell_text(value).strip() for value in values])
