"""What every reader returns, and the checks that all share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.library import SpectrumGroup
from ...common.translation import tr
from .. import limits

NAME_FIELDS = ("name", "spectra names", "spectra name", "spectrum name", "names", "spectrum")
COLOUR_FIELDS = ("colour", "color")
_FILL_VALUES = (-9999.0, -32768.0)
_FILL_BELOW = -1e20  # USGS writes -1.23e34, which resampling turns into other huge numbers


class NotALibrary(AlmmError):
    """The file is something else, as opposed to a damaged library. A folder may hold such files."""


class ReadOnlyAlone(NotALibrary):
    """A workbook, a MATLAB file or a plain layer, which beside a library is more likely its source or its notes."""


@dataclass
class Spectra:
    """The content of one file, before classes are chosen."""

    path: Path
    names: list[str]  # empty where a spectrum has none
    groups: list[SpectrumGroup]
    fields: dict[str, list[str]] = field(default_factory=dict)  # one text per spectrum
    notes: list[str] = field(default_factory=list)
    namesakes_share_class: bool = True
    is_fraction: bool = False  # known to be on the scale 0 to 1
    is_table: bool = False  # from rows and columns that anyone may have filled
    is_measurement: bool = False  # as a field spectrometer or its software wrote it
    with_wild_values: list[str] = field(default_factory=list)  # the spectra that lost some
    legends: dict[str, dict[str, str]] = field(default_factory=dict)  # by field, the colour of each of its values


def make_group(values: Array, wavelengths: Array | None = None, widths: Array | None = None) -> SpectrumGroup:
    """A group of all the spectra of a file. Fill values in `values` (bands, spectra) become NaN, in place."""
    missing = values < _FILL_BELOW
    for fill in (*_FILL_VALUES, np.inf):
        missing |= values == fill
    values[missing] = np.nan
    if wavelengths is None or widths is None or not np.all(np.isfinite(widths) & (widths > 0)):
        widths = None
    return SpectrumGroup(values, np.arange(values.shape[1]), wavelengths, widths)


def field_key(name: str) -> str:
    """A heading without its case, spacing and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


def find_field(headings: Iterable[str], *wanted: str) -> str | None:
    """The heading that is the first of `wanted`, preferably spelt exactly so."""
    headings = list(headings)
    keys = [field_key(heading) for heading in headings]
    for name in wanted:
        if name in headings:
            return name
        if field_key(name) and field_key(name) in keys:
            return headings[keys.index(field_key(name))]
    return None


def check_counts(path: Path, spectra: int, bands: int, fields: int = 0) -> None:
    if spectra > limits.MAX_SPECTRA:
        raise _too_large(path, tr("{count:,} spectra", count=limits.MAX_SPECTRA))
    if bands > limits.MAX_LIBRARY_BANDS:
        raise _too_large(path, tr("{count:,} bands", count=limits.MAX_LIBRARY_BANDS))
    if fields > limits.MAX_FIELDS:
        raise _too_large(path, tr("{count:,} attributes", count=limits.MAX_FIELDS))
    if spectra * bands > limits.MAX_LIBRARY_VALUES:
        raise _too_large(path, tr("{count:,} values", count=limits.MAX_LIBRARY_VALUES))
    if spectra * fields > limits.MAX_FIELD_VALUES:
        raise _too_large(path, tr("{count:,} attribute values", count=limits.MAX_FIELD_VALUES))


def no_spectra(path: Path) -> AlmmError:
    return AlmmError(tr("{file} holds no spectra with values. Choose another library, or export it again.", file=path))


def _too_large(path: Path, limit: str) -> AlmmError:
    return AlmmError(
        tr("{file} exceeds the limit of {limit} in a library. Keep only those that you need.", file=path, limit=limit)
    )
