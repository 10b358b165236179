"""Tells a file's format, by its content where it can, and calls the reader."""

from __future__ import annotations

import re
from enum import Enum, auto
from pathlib import Path

from ...common.translation import tr
from ..envi_header import find_beside, find_header
from ..text import read_start
from .ecostress import is_ecostress, read_ecostress
from .envi import DATA_SUFFIXES, envi_files, read_envi
from .envi_plot import is_envi_plot, read_envi_plot
from .geojson import read_geojson
from .geopackage import geopackage_files, read_geopackage
from .spectra import NotALibrary, Spectra
from .tables.delimited import read_delimited
from .usgs import UsgsReader, is_usgs

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".tab", ".prn")
_ENVI_ONLY_SUFFIXES = (".sli", ".hdr")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")


class Format(Enum):
    ENVI = auto()
    ENVI_PLOT = auto()
    GEOPACKAGE = auto()
    GEOJSON = auto()
    USGS = auto()
    ECOSTRESS = auto()
    DELIMITED = auto()
    OTHER = auto()


def find_format(path: Path) -> Format:
    start = read_start(path)
    suffix = path.suffix.lower()
    if suffix in _ENVI_ONLY_SUFFIXES:
        return Format.ENVI
    if start.startswith("SQLite format 3") or suffix == ".gpkg":
        return Format.GEOPACKAGE
    if suffix in (".json", ".geojson") or re.match(r'\s*\{\s*"', start):
        return Format.GEOJSON
    for kind, fits in ((Format.ENVI_PLOT, is_envi_plot), (Format.USGS, is_usgs), (Format.ECOSTRESS, is_ecostress)):
        if fits(start):
            return kind
    if suffix not in (*TEXT_SUFFIXES, *_WORKBOOK_SUFFIXES) and find_header(path):
        return Format.ENVI
    if suffix in _WORKBOOK_SUFFIXES or len(_CONTROL_CHARACTER.findall(start)) > max(2, len(start) / 100):
        return Format.ENVI if suffix == ".lib" else Format.OTHER
    return Format.DELIMITED


def read_file(path: Path, usgs: UsgsReader, layer: str | None = None) -> Spectra:
    kind = find_format(path)
    if kind is Format.GEOPACKAGE:
        return read_geopackage(path, layer)
    readers = {
        Format.ENVI: read_envi,
        Format.ENVI_PLOT: read_envi_plot,
        Format.GEOJSON: read_geojson,
        Format.USGS: usgs.read,
        Format.ECOSTRESS: read_ecostress,
        Format.DELIMITED: read_delimited,
    }
    if kind in readers:
        return readers[kind](path)
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        raise NotALibrary(tr("{file} is a spreadsheet workbook. Save the sheet as CSV, and choose that.", file=path))
    raise NotALibrary(
        tr(
            "{file} is not a spectral library. Choose an ENVI library, a CSV or text table, "
            "an EnMAP-Box GeoPackage or GeoJSON, USGS or ECOSTRESS text, or a folder of those.",
            file=path,
        )
    )


def class_table_owner(path: Path) -> Path | None:
    """The ENVI library whose classes `path` may hold."""
    if path.suffix.lower() != ".csv":
        return None
    data = find_beside(path, *(path.stem + suffix for suffix in DATA_SUFFIXES))
    return data if data and find_header(data) else None


def owned_files(path: Path, kind: Format) -> list[Path]:
    if kind is Format.ENVI:
        return [path, *envi_files(path)]
    return geopackage_files(path) if kind is Format.GEOPACKAGE else [path]
