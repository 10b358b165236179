"""What a user says of an image's bands: typed wavelengths or band names, or a file that has them."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...common.errors import AlmmError
from ..envi_header import read_header, split_list
from ..libraries import library_files, read_library
from ..limits import MAX_HEADER_BYTES
from ..text import read_text
from .raster import Raster
from .wavelength_text import BandList, numbers_in, parse_band_list

_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".wl", ".spc", ".asc")
_LIBRARY_SUFFIXES = (".sli", ".lib", ".gpkg", ".geojson", ".json", ".xlsx", ".asd", ".sig", ".sed")
_LOOKS_LIKE_PATH = re.compile(r".*([/\\].*|\.[A-Za-z]\w{1,6})")


def read_band_list(given: Any, n_bands: int) -> BandList | None:
    """None if nothing is given. Without a unit, wavelengths below 100 are micrometres."""
    text = os.fspath(given).strip() if isinstance(given, (str, os.PathLike)) else None
    if given is None or text == "":
        return None
    if text is not None and (os.path.isfile(text) or _LOOKS_LIKE_PATH.fullmatch(text)):
        return _from_file(Path(text), n_bands).checked(text, n_bands)
    return parse_band_list(given, n_bands, "WAVELENGTHS").checked("WAVELENGTHS", n_bands)


def _from_file(path: Path, n_bands: int) -> BandList:
    suffix = path.suffix.lower()
    if suffix == ".hdr":
        items = read_header(path)
        centres, widths = (numbers_in(split_list(items.get(key, ""))) for key in ("wavelength", "fwhm"))
        return replace(BandList.of(centres, widths, items.get("wavelength units")), files=(path,))
    if suffix in _TEXT_SUFFIXES:
        text = read_text(path, MAX_HEADER_BYTES)
        may_be_library = re.match(r"\W*(name|class)\b", text, re.IGNORECASE)
        with suppress(*[AlmmError] if may_be_library else []):
            found = replace(parse_band_list(text, n_bands, str(path)), files=(path,))
            if found.count == n_bands or not may_be_library:
                return found
    if suffix in (*_TEXT_SUFFIXES, *_LIBRARY_SUFFIXES):
        group = read_library(path).groups[0]
        return BandList(group.wavelengths, group.widths, group.band_names or (), tuple(library_files(path)))
    raster = Raster(path)
    raster.close()
    return BandList(raster.bands.wavelengths, raster.bands.widths, files=tuple(raster.files))
