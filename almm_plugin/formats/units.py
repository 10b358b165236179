"""Wavelength units, as files spell them."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from ..common.arrays import Array

_NANOMETRES_PER_UNIT = {
    **dict.fromkeys(("angstrom", "\u00e5", "\u00e5ngstr\u00f6m"), 0.1),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1.0),
    **dict.fromkeys(("um", "\u03bcm", "micrometer", "micrometre", "micron", "mikrometer"), 1e3),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e6),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e7),
    **dict.fromkeys(("m", "meter", "metre"), 1e9),
}
_NANOMETRES_TIMES_UNIT = {
    **dict.fromkeys(("wavenumber", "cm-1", "cm\u22121", "1/cm"), 1e7),
    "ghz": 299_792_458.0,
    "mhz": 299_792_458e3,
}
_OTHER_AXES = {
    *("index", "indice", "bandindex", "band", "bandnumber", "bandno", "channel", "channelnumber", "number"),
    *("date", "time", "datetime", "doy", "dayofyear", "day", "year", "decimalyear", "second"),
}
_SMALLEST_IN_NANOMETRES = 100


def to_nanometres(values: Array, unit: str | None, reference: Array | None = None) -> Array:
    """Wavelengths in nm. To convert band widths, give their wavelengths, in the file's unit, as `reference`."""
    values = np.asarray(values, dtype=np.float64)
    centres = values if reference is None else np.asarray(reference, dtype=np.float64)
    spelling = _spelling(unit)
    with np.errstate(all="ignore"):
        if spelling in _NANOMETRES_TIMES_UNIT:
            return _NANOMETRES_TIMES_UNIT[spelling] * values / centres**2
        factor = _NANOMETRES_PER_UNIT.get(spelling)
        if factor is None:
            usable = centres[np.isfinite(centres) & (centres > 0)]
            factor = 1e3 if usable.size and np.median(usable) < _SMALLEST_IN_NANOMETRES else 1.0
        # Rounding makes 0.4174 um the same number as 417.4 nm.
        return values.copy() if factor == 1 else np.round(values * factor, 9)


def is_wavelength_unit(unit: str | None) -> bool:
    """False where the axis counts bands or time. An unknown unit passes."""
    return _spelling(unit) not in _OTHER_AXES


def is_known_unit(unit: str | None) -> bool:
    """Whether `to_nanometres` converts `unit` without judging by the values."""
    return _spelling(unit) in _NANOMETRES_PER_UNIT or _spelling(unit) in _NANOMETRES_TIMES_UNIT


def _spelling(unit: str | None) -> str:
    # NFKC turns the micro sign into the Greek letter, and superscripts into digits.
    text = unicodedata.normalize("NFKC", unit or "").lower()
    return re.sub(r"""[\s_.^(){}\[\]'"]""", "", text).removesuffix("s")
