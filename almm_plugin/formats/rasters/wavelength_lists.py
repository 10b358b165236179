"""What a user says of an image's bands: typed wavelengths or band names, or a file that has them."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array, as_floats
from ...common.band_names import band_key
from ...common.errors import AlmmError
from ...common.translation import tr
from ..envi_header import read_header, split_list
from ..libraries import library_files, read_library
from ..limits import MAX_HEADER_BYTES
from ..text import read_text
from ..units import to_nanometres
from .raster import Raster

_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".wl", ".spc", ".asc")
_LIBRARY_SUFFIXES = (".sli", ".lib", ".gpkg", ".geojson", ".json", ".xlsx", ".asd", ".sig", ".sed")
_LOOKS_LIKE_PATH = re.compile(r".*([/\\].*|\.[A-Za-z]\w{1,6})")
_UNIT = re.compile(r"(?<![^\W\d_])(nm|[u\u00b5\u03bc]m|nanomet\w+|micr\w+)(?![^\W_])", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_LIGHT = (100.0, 1e5)  # nm


@dataclass(frozen=True)
class BandList:
    wavelengths: Array | None  # nm
    widths: Array | None = None
    names: tuple[str, ...] = ()  # in place of wavelengths, as B2 or nir
    files: tuple[Path, ...] = ()

    @property
    def count(self) -> int:
        return len(self.names if self.wavelengths is None else self.wavelengths)


def read_band_list(given: Any, n_bands: int) -> BandList | None:
    """None if nothing is given. Without a unit, wavelengths below 100 are micrometres."""
    text = os.fspath(given).strip() if isinstance(given, (str, os.PathLike)) else None
    if given is None or text == "":
        return None
    if text is None:
        found = BandList(to_nanometres(np.ravel(as_floats(given, "wavelengths")), None))
    elif os.path.isfile(text) or _LOOKS_LIKE_PATH.fullmatch(text):
        found = _from_file(Path(text), n_bands)
    else:
        found = _from_text(text, n_bands)
    source = text if found.files else "WAVELENGTHS"
    if found.count != n_bands:
        raise AlmmError(
            tr(
                "{source} gives {count} wavelengths or band names, and the image has {bands} bands. Set WAVELENGTHS "
                "to one for each band, in the image's order, as in 482,561,655,865 or B2,B3,B4,B8.",
                source=source,
                count=found.count,
                bands=n_bands,
            )
        )
    if found.wavelengths is not None and not _are_of_light(found.wavelengths):
        raise AlmmError(
            tr("{source} holds numbers that are no wavelengths. Set WAVELENGTHS to ones in nm.", source=source)
        )
    return found


def _are_of_light(wavelengths: Array | None) -> bool:
    known = np.zeros(0) if wavelengths is None else wavelengths[~np.isnan(wavelengths)]
    return bool(len(known) and _LIGHT[0] <= known.min() and known.max() <= _LIGHT[1] and not _counts(known / 1000))


def _counts(numbers: Array) -> bool:
    return bool(len(numbers) > 1 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def _from_file(path: Path, n_bands: int) -> BandList:
    suffix = path.suffix.lower()
    if suffix == ".hdr":
        items = read_header(path)
        centres, widths = (_numbers(split_list(items.get(key, ""))) for key in ("wavelength", "fwhm"))
        return replace(_in_nanometres(centres, widths, items.get("wavelength units")), files=(path,))
    if suffix in _TEXT_SUFFIXES:
        text = read_text(path, MAX_HEADER_BYTES)
        found = replace(_from_text(text, n_bands), files=(path,))
        if found.count == n_bands or not re.match(r"\W*(name|class)\b", text, re.IGNORECASE):
            return found
    if suffix in (*_TEXT_SUFFIXES, *_LIBRARY_SUFFIXES):
        group = read_library(path).groups[0]
        return BandList(group.wavelengths, group.widths, group.band_names or (), tuple(library_files(path)))
    raster = Raster(path)
    raster.close()
    return BandList(raster.bands.wavelengths, raster.bands.widths, files=tuple(raster.files))


def _from_text(text: str, n_bands: int) -> BandList:
    """A list, or a table with a row for each band. Lines with words are titles or headings."""
    unit = _UNIT.search(text)
    lines = [line for line in re.sub(r"[\"'{}\[\]()]", " ", _UNIT.sub(" ", text)).splitlines() if line.strip(" \t,;")]
    words = re.findall(r"[^\s,;]+", " ".join(lines))
    if any(band_key(word) for word in words) and not any(_NUMBER.fullmatch(word) for word in words):
        return BandList(None, names=tuple(words))
    # A comma separates. It is a decimal mark only where that alone gives one wavelength for each band.
    readings = [_read_rows(lines, separators, n_bands) for separators in (r"[\s,;]+", r"[\s;]+|,(?!\d)")]
    found = [_in_nanometres(centres, widths, unit and unit[0]) for centres, widths in readings]
    fitting = [one for one in found if one.count == n_bands and _are_of_light(one.wavelengths)]
    has_decimal_commas = "." not in text and len(lines) >= n_bands
    return (fitting or found)[-1 if fitting and has_decimal_commas and not _starts_with_count(lines) else 0]


def _starts_with_count(lines: list[str]) -> bool:
    return _counts(np.array([float(found[1]) for line in lines if (found := re.match(r"\s*(\d+),\d", line))]))


def _read_rows(lines: list[str], separators: str, n_bands: int) -> tuple[Array, Array]:
    """The wavelengths, and the widths or none."""
    rows, headings = [], ""
    for line in lines:
        cells = [cell for cell in re.split(separators, line) if cell]
        cells = cells[1:] if cells and band_key(cells[0]) else cells
        if cells and all(_NUMBER.fullmatch(cell) for cell in cells):
            rows.append(_numbers([cell.replace(",", ".") for cell in cells]))
        elif not rows:
            headings = line.lower()
    if len(rows) != n_bands or len({len(row) for row in rows}) > 1:
        return np.concatenate([np.zeros(0), *rows]), np.zeros(0)
    columns = [column for column in np.transpose(rows) if not _counts(column)] or [np.zeros(0)]
    if len(columns) < 2:
        return columns[0], np.zeros(0)
    is_width = re.search("fwhm|width", headings) or (not headings and len(columns) == 2)
    centres, widths = sorted(columns[:2], key=np.median, reverse=True) if is_width else (columns[0], np.zeros(0))
    return centres, widths


def _numbers(cells: list[str]) -> Array:
    return np.array([float(cell) if _NUMBER.fullmatch(cell) and "," not in cell else np.nan for cell in cells if cell])


def _in_nanometres(centres: Array, widths: Array, unit: str | None) -> BandList:
    has_widths = len(widths) == len(centres) > 0 and (widths > 0).all() and (widths < centres / 2).all()
    return BandList(to_nanometres(centres, unit), to_nanometres(widths, unit, centres) if has_widths else None)
