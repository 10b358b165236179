"""SPECCHIO's exports: a spectrum a column, under rows of attributes whose commas are not quoted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..axis_numbers import resembles_wavelengths
from ..spectra import NAME_FIELDS, field_key
from .band_labels import names_axis, parse_label
from .cells import Row
from .layout import find_columns


def mend_specchio(sample: list[Row]) -> list[Row]:
    """The first rows of a table, with SPECCHIO's header made a plain one. Any other table comes back as it is."""
    named = next((row for row in sample if field_key(row.cells[0]) == "file name"), None)
    columns = None if named is None else find_columns(sample)
    if named is None or columns is None:
        return sample
    above, body = sample[: columns.data], sample[columns.data :]
    has_names = any(names_axis(row.cells[0]) or field_key(row.cells[0]) in NAME_FIELDS for row in above)
    if has_names or named not in above or _are_wavelengths(named.cells[1:]):
        return sample
    if not _are_wavelengths([row.cells[0] for row in body]):
        return sample
    # Nothing tells which spectrum the cells of a longer row belong to.
    attributes = [row for row in above if row is not named and len(row.cells) == len(body[0].cells) and row.width > 1]
    return [*attributes, Row(named.line, ["wavelength", *map(str.strip, named.cells[1:])]), *body]


def _are_wavelengths(cells: Sequence[str]) -> bool:
    labels = [label for cell in cells if (label := parse_label(cell))]
    return 2 * len(labels) > len(cells) and resembles_wavelengths(np.array([label.rough_value for label in labels]))
