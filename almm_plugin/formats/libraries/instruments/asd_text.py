"""The text that ASD's software exports: perhaps a description, then 'Wavelength' and a column for each file."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ....common.translation import tr
from ...text import read_start
from ..spectra import Spectra
from ..tables.delimited import read_delimited
from .measurement import no_reflectance, no_white_reference

_HEADING = re.compile(
    r'(?<![^\r\n])[ \t"]{0,9}Wavelength"?[ ]{0,9}[\t;, ][ "]{0,9}([^\t;,"\r\n]{1,255})', re.IGNORECASE
)
# The software ends a name in a counter of five digits, or gives it a numbered extension.
_MEASUREMENT_NAME = re.compile(r"\.asd\b|\D\.\d{3}$|\D0\d{4}$", re.IGNORECASE)
_FIRST_BANDS = re.compile(r"\s+(?:350\D.*\s+351|325\D.*\s+326)\D")
_DESCRIPTION = re.compile(r"ASD spectrum file|Text conversion of header file")
_LARGEST_PERCENTAGE = 110


def is_asd_text(path: Path, start: str) -> bool:
    heading = _HEADING.search(start)
    if heading is None:
        return False
    if _DESCRIPTION.search(start, 0, heading.start()):
        return True
    if heading[1].strip() == path.stem and _FIRST_BANDS.match(start, heading.end()):
        return True
    return any(_MEASUREMENT_NAME.search(name) for name in (heading[1].strip(), path.stem))


def read_asd_text(path: Path) -> Spectra:
    start = read_start(path)
    heading = _HEADING.search(start)
    description = start[: heading.start()] if heading and _DESCRIPTION.search(start, 0, heading.start()) else ""
    if "not compared to a white reference" in description:
        raise no_white_reference(path)
    spectra = read_delimited(path, skipped_lines=len(re.findall(r"\r\n?|\n", description)))
    # Any other table with such headings may have been scaled in a spreadsheet.
    is_untouched = bool(description) or ".asd." in path.name.lower()
    if is_untouched and np.mean(spectra.groups[0].values > _LARGEST_PERCENTAGE) > 0.5:
        raise no_reflectance(path, tr("it was exported as counts"))
    spectra.is_measurement = True
    return spectra
