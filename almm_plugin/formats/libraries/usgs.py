"""USGS splib07 text: a title, then one value a line. Wavelengths and widths have files of their own."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.translation import listed, tr
from .. import limits
from ..text import name_encoding_notes, read_text
from ..units import to_nanometres
from .axis_numbers import wavelengths_of
from .spectra import NotALibrary, Spectra, check_counts, make_group, no_spectra
from .tables.numerals import Numerals

_TITLE = re.compile(r"\s*(\S+)\s+Record=\s*\d+:([^\r\n]*)", re.IGNORECASE)
_WAVELENGTHS = re.compile(r"(?<![a-z])(?:wavelengths?|waves)(?![a-z])", re.IGNORECASE)
_WIDTHS = re.compile(r"(?<![a-z])(?:bandpass|fwhm|resolution)(?![a-z])", re.IGNORECASE)
_OTHER_TABLES = re.compile(r"(?<![a-z])(?:wavenumbers?|srf|errorbars)(?![a-z])", re.IGNORECASE)
_SPECTROMETER = re.compile(r"\b(ASD(?:FR|HR|NG)|BECK|NIC4|AVIRIS)")


class _Record(NamedTuple):
    path: Path
    library: str
    title: str
    values: Array


def is_usgs(start: str) -> bool:
    return _TITLE.match(start) is not None


def usgs_side_files(folder: Path) -> list[Path]:
    """The files of wavelengths and widths in `folder` and one folder up, the nearest first."""
    files = []
    for place in (folder, Path(os.path.abspath(folder)).parent):
        for name in sorted(os.listdir(place)) if os.access(place, os.R_OK) else []:
            if name.lower().endswith(".txt") and (_WAVELENGTHS.search(name) or _WIDTHS.search(name)):
                files.append(place / name)
    return files


class UsgsReader:
    """Reads the side files of a folder once, however many spectra use them."""

    def __init__(self) -> None:
        self._side_records: dict[Path, list[_Record]] = {}

    def read(self, path: Path) -> Spectra:
        record = _read_record(path)
        if any(pattern.search(record.title) for pattern in (_WAVELENGTHS, _WIDTHS, _OTHER_TABLES)):
            raise NotALibrary(
                tr("{file} describes a spectrometer, not a material. Choose a spectrum or the folder.", file=path)
            )
        if path.parent not in self._side_records:
            self._side_records[path.parent] = _read_side_records(path.parent)
        fitting = [
            side
            for side in self._side_records[path.parent]
            if len(side.values) == len(record.values) and side.library == record.library
        ]
        # The libraries resampled to a sensor have one set of bands, but their titles keep the original spectrometer.
        codes = _SPECTROMETER.findall(record.title) if record.library.startswith("splib") else []
        spectrometer = codes[-1] if codes else ""
        centres = _wavelength_record(record, [side for side in fitting if _is_wavelengths(side)], spectrometer)
        widths = [side for side in fitting if not _is_wavelengths(side) and spectrometer in side.title]
        group = make_group(
            record.values[:, np.newaxis],
            wavelengths_of(centres.values, _unit(centres), centres.path),
            to_nanometres(widths[0].values, _unit(widths[0])) if widths else None,
        )
        notes = name_encoding_notes([record.title], path, limits.MAX_SPECTRUM_BYTES)
        return Spectra(path, [record.title], [group], notes=notes, is_fraction=True)


def _is_wavelengths(record: _Record) -> bool:
    return _WAVELENGTHS.search(record.path.name) is not None


def _unit(record: _Record) -> str:
    return "nm" if re.search(r"\b(?:nm|nanometers?)\b", record.title, re.IGNORECASE) else "um"


def _wavelength_record(record: _Record, candidates: list[_Record], spectrometer: str) -> _Record:
    # The three ASD spectrometers share their wavelengths.
    candidates = [side for side in candidates if spectrometer[:3] in side.title] or candidates
    if not candidates:
        raise AlmmError(
            tr(
                "{file} has {count} values, and no {library} file of as many wavelengths lies beside it or one folder "
                "up. Copy the Wavelengths file of its spectrometer there, and check that neither is cut off.",
                file=record.path,
                count=len(record.values),
                library=record.library[:40],
            )
        )
    nearest = [side for side in candidates if side.path.parent == candidates[0].path.parent]
    if not all(np.array_equal(side.values, nearest[0].values) for side in nearest[1:]):
        raise AlmmError(
            tr(
                "Several files of wavelengths fit {file}: {files}. Keep only that of its spectrometer in the folder.",
                file=record.path,
                files=listed([side.path.name for side in nearest]),
            )
        )
    return nearest[0]


def _read_side_records(folder: Path) -> list[_Record]:
    records = []
    for path in usgs_side_files(folder):
        try:
            records.append(_read_record(path))
        except AlmmError:
            continue  # any text file may have such a name
    return records


def _read_record(path: Path) -> _Record:
    text = read_text(path, limits.MAX_SPECTRUM_BYTES)
    title = _TITLE.match(text)
    if title is None:
        raise no_spectra(path)
    lines = [line.strip() for line in text[title.end() :].splitlines()]
    cells = list(filter(None, lines))
    if not cells:
        raise no_spectra(path)
    check_counts(path, 1, len(cells))
    numerals = Numerals(path, None, cells)
    try:
        values = numerals.parse(cells, 1)
    except AlmmError:
        # Once more by line, for the message to name the right one.
        values = [numerals.parse([cell], number)[0] for number, cell in enumerate(lines, 1) if cell]
    return _Record(path, title[1].lower(), " ".join(title[2].split()), np.array(values))
