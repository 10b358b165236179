"""Spectral Evolution's .sed: 'Key: value' lines, 'Data:', then a table with labelled columns."""

from __future__ import annotations

import re
from pathlib import Path

from ....common.arrays import Array
from ....common.translation import listed, tr
from ... import limits
from ...text import read_text
from ..spectra import Spectra, field_key
from .measurement import cut_off, measurement, no_reflectance, read_numbers

_LABELS = re.compile(r"(?<![^\r\n])[ \t]*Data:\s{1,99}((?:Chan\.#\s)?Wvl\b[^\r\n]*)(?:\r\n?|\n)", re.IGNORECASE)
_FIRST_KEY = re.compile(r"\s*(?:Comment|Version):", re.IGNORECASE)
# The best first. Target over reference is not computed here: in files of normalised counts it is not the reflectance.
_DIVISORS = {"reflect": 100, "reflect 1 0": 1, "tgt ref": 100, "tgt ref 1 0": 1}
_RANGE_TOLERANCE = 0.99


def is_spectral_evolution(path: Path, start: str) -> bool:
    return bool(_LABELS.search(start) or (path.suffix.lower() == ".sed" and _FIRST_KEY.match(start)))


def read_spectral_evolution(path: Path) -> Spectra:
    text = read_text(path, limits.MAX_SPECTRUM_BYTES)
    heading = _LABELS.search(text)
    if heading is None:
        raise cut_off(path)
    lines = (line.partition(":") for line in text[: heading.start()].splitlines())
    items = {field_key(key): value.strip() for key, _, value in lines}
    labels = [label.strip() for label in re.split(r"[\t;]|  ", heading[1]) if label.strip()]
    keys = [field_key(label) for label in labels]
    if "wvl" not in keys:
        raise cut_off(path)
    table = read_numbers(path, text, heading.end(), len(labels))
    chosen = next((key for key in _DIVISORS if key in keys), None)
    if chosen is None:
        raise no_reflectance(path, tr("its columns are {labels}", labels=listed(labels)))
    wavelengths = table[:, keys.index("wvl")]
    if _stops_short(items, wavelengths):
        raise cut_off(path)
    return measurement(path, wavelengths, table[:, keys.index(chosen)] / _DIVISORS[chosen], items.get("comment", ""))


def _stops_short(items: dict[str, str], wavelengths: Array) -> bool:
    """Whether there are fewer rows than the header states, and they end before its range does."""
    channels = re.fullmatch(r"\d{1,9}", items.get("channels", ""))
    if channels is None or len(wavelengths) >= int(channels[0]):
        return False
    ends = re.fullmatch(r"\d{1,9} ?, ?(\d{1,9})", items.get("wavelength range", ""))
    return ends is None or bool(wavelengths[-1] < _RANGE_TOLERANCE * int(ends[1]))
