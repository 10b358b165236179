"""Spectra Vista's .sig: 'key= value' lines, then wavelength, reference, target and reflectance in percent."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ....common.translation import tr
from ... import limits
from ...text import read_text
from ..spectra import Spectra
from .measurement import cut_off, measurement, no_reflectance, read_numbers

_SIGNATURE = re.compile(r"/\*+ *Spectra +Vista +SIG +Data", re.IGNORECASE)
_DATA = re.compile(r"(?<![^\r\n])[ \t]*data[ \t]*=[ \t]*(?:\r\n?|\n)", re.IGNORECASE)
_COMMENT = re.compile(r"[\r\n]comm=([^\r\n]*)")


def is_svc(path: Path, start: str) -> bool:
    return bool(_SIGNATURE.search(start, 0, 200) or (path.suffix.lower() == ".sig" and _DATA.search(start)))


def read_svc(path: Path) -> Spectra:
    text = read_text(path, limits.MAX_SPECTRUM_BYTES)
    data = _DATA.search(text)
    if data is None:
        raise cut_off(path)
    table = read_numbers(path, text, data.end())
    if table.shape[1] in (2, 3):
        raise no_reflectance(path, tr("it lacks the fourth column, which holds that"))
    if table.shape[1] != 4:
        raise cut_off(path)
    wavelengths, reference, _, percent = table.T
    # Where no light came from the reference, the instrument writes a reflectance of 0.
    is_unlit = (reference <= 0) & np.any(reference > 0)
    comment = _COMMENT.search(text, 0, data.start())
    return measurement(path, wavelengths, np.where(is_unlit, np.nan, percent / 100), comment[1] if comment else "")
