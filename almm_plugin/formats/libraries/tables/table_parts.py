"""The rows and columns of a table that are not spectra."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from ....common.translation import listed, tr
from ...csv_writer import unguard
from ..spectra import NAME_FIELDS, field_key
from .layout import ID_HEADINGS
from .numerals import is_number

_TOTALS = frozenset({"total", "totals", "grand total", "sum", "summe", "gesamt"})
_UNITS = ("", " nm", " um", " \u03bcm")
_BAND_PROPERTIES = {
    **{word + unit: "fwhm" for word in ("fwhm", "bandwidth", "band width", "bandpass") for unit in _UNITS},
    **dict.fromkeys(("bbl", "bad band list", "good wavelengths", "good bands"), "bbl"),
}


def is_total(caption: str) -> bool:
    return caption.lower().rstrip(":") in _TOTALS


def band_property(caption: str) -> str | None:
    """'fwhm' or 'bbl' for a row or column that holds band widths or the bad-band list."""
    return _BAND_PROPERTIES.get(field_key(caption))


def as_fields(headings: Sequence[str], columns: Iterable[Sequence[str]]) -> dict[str, list[str]]:
    """Attributes by heading. Of two with one heading, the first keeps it."""
    fields: dict[str, list[str]] = {}
    for number, (heading, texts) in enumerate(zip(headings, columns), 1):
        heading = unguard(heading).lstrip("#").strip()
        if heading or any(texts):
            fields[heading if heading and heading not in fields else f"{heading or 'column'}_{number}"] = list(texts)
    return fields


def attribute_notes(path: Path, fields: dict[str, list[str]]) -> list[str]:
    """Shows a band whose wavelength or name was mistyped."""
    known = {*ID_HEADINGS, *NAME_FIELDS, "class"}
    numeric = [heading for heading, texts in fields.items() if is_number(texts[0]) and field_key(heading) not in known]
    if not numeric:
        return []
    return [tr("{file}: numbers read as attributes, not bands: {fields}.", file=path.name, fields=listed(numeric))]


def skipped_notes(path: Path, lines: Sequence[int]) -> list[str]:
    if not lines:
        return []
    numbers = listed([str(line) for line in lines])
    return [tr("{file}: lines left out as remarks or totals: {lines}.", file=path.name, lines=numbers)]
