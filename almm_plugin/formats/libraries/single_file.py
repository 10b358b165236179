"""Tells a file's format, by its content where it can, and calls the reader."""

from __future__ import annotations

import re
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from pathlib import Path

from ...common.translation import tr
from ..disk_files import find_beside
from ..envi_header import find_header
from ..text import read_start
from .ecostress import is_ecostress, read_ecostress
from .envi import DATA_SUFFIXES, envi_files, read_envi
from .envi_plot import is_envi_plot, read_envi_plot
from .geojson import read_geojson
from .geopackage import geopackage_files, read_geopackage
from .instruments.asd import is_asd, read_asd
from .instruments.asd_text import is_asd_text, read_asd_text
from .instruments.spectral_evolution import is_spectral_evolution, read_spectral_evolution
from .instruments.svc import is_svc, read_svc
from .matlab.library import is_matlab, read_matlab
from .spectra import NotALibrary, ReadOnlyAlone, Spectra
from .tables.delimited import read_delimited
from .tables.workbook import read_workbook
from .usgs import UsgsReader, is_usgs

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".tab", ".prn")
_ENVI_ONLY_SUFFIXES = (".sli", ".hdr")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_OTHER_WORKBOOK_SUFFIXES = (".xls", ".ods", ".numbers")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")


class Format(Enum):
    ENVI = auto()
    ENVI_PLOT = auto()
    GEOPACKAGE = auto()
    GEOJSON = auto()
    USGS = auto()
    ECOSTRESS = auto()
    ASD = auto()
    ASD_TEXT = auto()
    SVC = auto()
    SPECTRAL_EVOLUTION = auto()
    WORKBOOK = auto()
    MATLAB = auto()
    DELIMITED = auto()
    OTHER = auto()


INSTRUMENT_FORMATS = (Format.ASD, Format.ASD_TEXT, Format.SVC, Format.SPECTRAL_EVOLUTION)


def find_format(path: Path) -> Format:
    start = read_start(path)
    suffix = path.suffix.lower()
    if suffix in _ENVI_ONLY_SUFFIXES:
        return Format.ENVI
    if start.startswith("SQLite format 3") or suffix == ".gpkg":
        return Format.GEOPACKAGE
    if suffix in (".json", ".geojson") or re.match(r'\s*\{\s*"', start):
        return Format.GEOJSON
    signatures: dict[Format, Callable[[str], bool]] = {
        Format.ASD: is_asd,
        Format.MATLAB: is_matlab,
        Format.SVC: partial(is_svc, path),
        Format.SPECTRAL_EVOLUTION: partial(is_spectral_evolution, path),
        Format.ENVI_PLOT: is_envi_plot,
        Format.USGS: is_usgs,
        Format.ECOSTRESS: is_ecostress,
        Format.ASD_TEXT: partial(is_asd_text, path),
    }
    for kind, fits in signatures.items():
        if fits(start):
            return kind
    if suffix in _WORKBOOK_SUFFIXES:
        return Format.WORKBOOK
    if suffix not in (*TEXT_SUFFIXES, *_OTHER_WORKBOOK_SUFFIXES) and find_header(path):
        return Format.ENVI
    if suffix in _OTHER_WORKBOOK_SUFFIXES or len(_CONTROL_CHARACTER.findall(start)) > max(2, len(start) / 100):
        return Format.ENVI if suffix == ".lib" else Format.OTHER
    return Format.DELIMITED


def read_file(path: Path, usgs: UsgsReader, layer: str | None = None, *, alone: bool = True) -> Spectra:
    """`layer` names a table, sheet or variable. Unless the file stands `alone`, it may raise `ReadOnlyAlone`."""
    kind = find_format(path)
    if kind in (Format.WORKBOOK, Format.MATLAB) and not alone:
        raise ReadOnlyAlone
    readers: dict[Format, Callable[[Path], Spectra]] = {
        Format.ENVI: read_envi,
        Format.ENVI_PLOT: read_envi_plot,
        Format.GEOPACKAGE: partial(read_geopackage, layer=layer, plain_tables=alone),
        Format.GEOJSON: partial(read_geojson, plain_tables=alone),
        Format.USGS: usgs.read,
        Format.ECOSTRESS: read_ecostress,
        Format.ASD: read_asd,
        Format.ASD_TEXT: read_asd_text,
        Format.SVC: read_svc,
        Format.SPECTRAL_EVOLUTION: read_spectral_evolution,
        Format.WORKBOOK: partial(read_workbook, sheet=layer),
        Format.MATLAB: partial(read_matlab, chosen=layer),
        Format.DELIMITED: read_delimited,
    }
    if kind in readers:
        return readers[kind](path)
    if path.suffix.lower() in _OTHER_WORKBOOK_SUFFIXES:
        raise NotALibrary(
            tr("{file} is a kind of workbook that cannot be read. Save it as .xlsx or CSV, and choose that.", file=path)
        )
    raise NotALibrary(
        tr(
            "{file} is not a spectral library. Choose an ENVI library, a CSV, text or Excel table, a GeoPackage or "
            "GeoJSON, a file of an ASD, SVC or Spectral Evolution spectrometer, a MATLAB file of version 5 or later, "
            "USGS or ECOSTRESS text, or a folder of those.",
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
