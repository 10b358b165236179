"""Wavelengths or band names as people type them, or save them as a list or a table. It needs no GDAL."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array, as_floats
from ...common.band_names import band_key
from ...common.errors import AlmmError
from ...common.translation import tr
from ..units import to_nanometres

_UNIT = re.compile(r"(?<![^\W\d_])(nm|[u\u00b5\u03bc]m|nanomet\w+|micr\w+)(?![^\W_])", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_CENTRE = re.compile(r"cent|mid|mean|peak|cwl", re.IGNORECASE)
_WAVELENGTH = re.compile(r"wave|lambda|(?<![a-z])wv?l", re.IGNORECASE)
_WIDTH = re.compile(r"fwhm|width", re.IGNORECASE)
_EDGE = re.compile(r"(?<![a-z])(min|max|start|end|low|high|upp|from|to\b|left|right)", re.IGNORECASE)
_LIGHT = (100.0, 1e5)  # nm
_FIRST_THERMAL = 8  # micrometres; a list of whole numbers that starts lower numbers the bands

Columns = tuple[Array, Array]  # the centres, and the widths or none
_NONE = np.zeros(0)


@dataclass(frozen=True)
class BandList:
    wavelengths: Array | None  # nm
    widths: Array | None = None
    names: tuple[str, ...] = ()  # in place of wavelengths, as B2 or nir
    files: tuple[Path, ...] = ()

    @classmethod
    def of(cls, centres: Array, widths: Array, unit: str | None) -> BandList:
        has_widths = len(widths) == len(centres) > 0 and (widths > 0).all() and (widths < centres / 2).all()
        return cls(to_nanometres(centres, unit), to_nanometres(widths, unit, centres) if has_widths else None)

    @property
    def count(self) -> int:
        return len(self.names if self.wavelengths is None else self.wavelengths)

    @property
    def is_of_light(self) -> bool:
        known = _NONE if self.wavelengths is None else self.wavelengths[~np.isnan(self.wavelengths)]
        is_in_range = len(known) and _LIGHT[0] <= known.min() and known.max() <= _LIGHT[1]
        return bool(is_in_range and not _are_band_numbers(known / 1000, _FIRST_THERMAL))

    def checked(self, source: str, n_bands: int) -> BandList:
        if self.count != n_bands:
            raise AlmmError(
                tr(
                    "{source} gives {count} wavelengths or band names, and the image has {bands} bands. Set "
                    "WAVELENGTHS to one for each band, in the image's order, as in 482,561,655,865 or B2,B3,B4,B8.",
                    source=source,
                    count=self.count,
                    bands=n_bands,
                )
            )
        if self.wavelengths is not None and not self.is_of_light:
            raise AlmmError(
                tr("{source} holds numbers that are no wavelengths. Set WAVELENGTHS to ones in nm.", source=source)
            )
        return self


def names_in(given: Any) -> tuple[str, ...]:
    """The band names that a text or a sequence of texts lists, or none."""
    if isinstance(given, str):
        given = re.findall(r"[^\s,;\"'{}\[\]()]+", _UNIT.sub(" ", given))
    words = tuple(np.ravel(given)) if np.ndim(given) == 1 and np.asarray(given).dtype.kind in "UO" else ()
    if not all(isinstance(word, str) and not _NUMBER.fullmatch(word) for word in words):
        return ()
    return tuple(map(str, words)) if any(map(band_key, words)) else ()


def parse_band_list(given: Any, n_bands: int, source: str) -> BandList:
    """Numbers, names, or a text with a list or with a row for each band."""
    if names := names_in(given):
        return BandList(None, names=names)
    if not isinstance(given, str):
        return BandList(to_nanometres(np.ravel(as_floats(given, "wavelengths")), None))
    found = _UNIT.search(given)
    unit = found[0] if found else None
    lines = [line for line in re.sub(r"[\"'{}\[\]()]", " ", given).splitlines() if _UNIT.sub("", line).strip(" \t,;")]
    if table := _read_table(lines, n_bands, source):
        return BandList.of(*table, unit)
    # A comma separates. It is a decimal mark only where that alone gives one wavelength for each band.
    lists = [BandList.of(_read_list(lines, marks), _NONE, unit) for marks in (r"[\s,;]+", r"[\s;]+|,(?!\d)")]
    return next((one for one in lists if one.count == n_bands and one.is_of_light), lists[0])


def numbers_in(cells: list[str]) -> Array:
    return np.array([float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else np.nan for cell in cells])


def _read_list(lines: list[str], separators: str) -> Array:
    """Lines with words are titles."""
    rows = (numbers_in([cell for cell in re.split(separators, _UNIT.sub(" ", line)) if cell]) for line in lines)
    return np.concatenate([_NONE, *(row for row in rows if not np.isnan(row).any())])


def _read_table(lines: list[str], n_bands: int, source: str) -> Columns | None:
    """None unless the text ends in a row of several cells for each band."""
    for separator in ("\t", ";", ",", None) if len(lines) >= n_bands else ():
        rows = [[cell.strip() for cell in _UNIT.sub(" " if separator else "", line).split(separator)] for line in lines]
        above, body = rows[:-n_bands], rows[-n_bands:]
        if len(body[0]) < 2 or any(len(row) != len(body[0]) for row in body):
            continue
        columns = dict(enumerate(map(numbers_in, map(list, zip(*body)))))
        gaps = [column for column in columns.values() if 0 < np.isnan(column).mean() < 0.5]
        columns = {index: column for index, column in columns.items() if not np.isnan(column).any()}
        has_more_rows = any(len(row) == len(body[0]) and not np.isnan(numbers_in(row)).all() for row in above[-1:])
        if not columns or has_more_rows or (separator == "," and _has_decimal_commas(lines, columns, len(body[0]))):
            continue
        # R gives its column of row names no heading.
        headings = next((row for row in above if len(row) in (len(body[0]), len(body[0]) - 1)), [])
        headings = [""] * (len(body[0]) - len(headings)) + headings
        measured = {index: column for index, column in columns.items() if not _are_band_numbers(column, _LIGHT[0])}
        if gaps and not any(
            _WAVELENGTH.search(headings[index]) or _CENTRE.search(headings[index]) for index in measured
        ):
            band = int(np.isnan(gaps[0]).argmax()) + 1
            raise AlmmError(
                tr("{source} lacks a number in the row of band {band}. Fill it in.", source=source, band=band)
            )
        if measured:
            return _choose_columns([(headings[index], column) for index, column in measured.items()], source)
    return None


def _has_decimal_commas(lines: list[str], columns: dict[int, Array], width: int) -> bool:
    """As a single column of 482,5 has."""
    has_headings = "," in lines[0] and not re.search(r"\d", lines[0])
    is_plain = (
        width == len(columns) == 2 and not has_headings and not any("." in line for line in lines[-len(columns[0]) :])
    )
    return is_plain and not _are_band_numbers(columns[0], _LIGHT[0])


def _choose_columns(columns: list[tuple[str, Array]], source: str) -> Columns:
    widths = next((column for heading, column in columns if _WIDTH.search(heading)), None)
    rest = [(heading, column) for heading, column in columns if not (_WIDTH.search(heading) or _EDGE.search(heading))]
    for pattern in (_CENTRE, _WAVELENGTH):
        if named := [column for heading, column in rest if pattern.search(heading)]:
            return named[0], _NONE if widths is None else widths
    if len(rest) == 1:
        return rest[0][1], _NONE if widths is None else widths
    if len(rest) == 2:
        (_, lower), (heading, higher) = sorted(rest, key=lambda item: float(np.median(item[1])))
        if (lower < higher / 2).all():
            return higher, _NONE if heading else lower
    raise AlmmError(
        tr(
            "It is not clear which column of {source} holds the centres of the bands. Give that column the heading "
            "'wavelength'.",
            source=source,
        )
    )


def _are_band_numbers(numbers: Array, first_below: float) -> bool:
    return bool(
        len(numbers) > 1 and numbers[0] < first_below and not (numbers % 1).any() and (np.diff(numbers) > 0).all()
    )
