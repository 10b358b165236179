"""The cells that say which band a row or column is: 450, 0.45 um, X450, band_3, B8A, nir."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ....common.band_names import COLOUR_KEYS, band_key
from ...units import is_known_unit
from ..spectra import field_key
from .numerals import is_number

_LABEL = re.compile(
    r"(?P<prefix>band|channel|ch|(?:sr_)?b|wavelength|wvl|wl|nm|reflectance|refl|rrs|[xrw])?[ _.]?"
    r"(?P<number>(?:\d+(?:[.,]\d+){0,2}\.?|(?<![a-z])\.\d+)(?:e[-+]?\d+)?)[ _]?[(\[]?(?P<unit>[^\s()\[\]]*)[)\]]?"
)
_DESCRIBED = re.compile(r"band[ _]?\d+:? ?\((.+)\)")
SENSOR_PREFIXES = ("b", "sr_b")
_NAME = "name"  # the prefix of a label that only `band_key` understands
_DISPLAY_COLOURS = frozenset({"red", "green", "blue"})
# Not after 'band', where the first digit may be the band's own number.
_THOUSANDS = re.compile(r"^(?!b|ch)(\D*[1-9]\d?)[ '\u2019](?=\d{3}(?!\d))")
_WAVELENGTH_HEADING = re.compile(
    r"(?:(?:band )?cent(?:er|re|ral) )?"
    r"(?:wave ?lengths?|wave ?numbers?|wave|wav|wvl|wl|lambda|\u03bb|wellenl\u00e4nge|longueur d onde|longitud de onda)"
    r"(?: in)?(?: ?(?P<unit>[^\W\d]+))?(?: \d+)?"
)
_BAND_HEADING = re.compile(r"(?:band|channel)s?(?: ?(?:number|no|nr|index|id|name))?")
MOST_SENSOR_BANDS = 13


class Label(NamedTuple):
    prefix: str
    number: str
    unit: str
    text: str = ""  # the whole cell

    @property
    def rough_value(self) -> float:
        """Good enough to tell a layout by, before the decimal mark is known."""
        whole, _, fraction = self.number.replace(",", ".").rpartition(".")
        return float(whole.replace(".", "") + "." + fraction if whole else self.number.replace(",", "."))

    @property
    def is_plain(self) -> bool:
        return not self.prefix and not self.unit

    @property
    def is_name(self) -> bool:
        """Whether it is a colour or a long name, which may as well be that of a spectrum or an attribute."""
        return self.prefix == _NAME


def parse_label(cell: str) -> Label | None:
    if len(cell) > 60:
        return None
    text = unicodedata.normalize("NFKC", cell).strip().lower()
    if described := _DESCRIBED.fullmatch(text):
        text = described[1]
    match = _LABEL.fullmatch(_THOUSANDS.sub(r"\1", text))
    if not match or not is_number(match["number"]):
        return None
    label = Label(match["prefix"] or "", match["number"], match["unit"], cell)
    if label.unit == "a" and label.prefix in (*SENSOR_PREFIXES, "band"):
        return label._replace(number=label.number + (".5" if label.number.isdigit() else ""), unit="")
    # 5m or 10cm in a heading is a distance.
    return label if not label.unit or (is_known_unit(label.unit) and label.unit not in ("m", "cm", "mm")) else None


def parse_label_or_name(cell: str) -> Label | None:
    return parse_label(cell) or (Label(_NAME, "1", "", cell) if band_key(cell) else None)


def are_only_colours(labels: Iterable[Label]) -> bool:
    """Whether `labels` name nothing but visible colours, as paints and the colours of a legend do too."""
    return {band_key(label.text) for label in labels} <= {*_DISPLAY_COLOURS, "yellow"}


def find_numbered_labels(cells: Sequence[str]) -> dict[int, Label]:
    """The labels with a number, by column. They share a prefix, which keeps an attribute such as x1 out."""
    labels = {column: label for column, cell in enumerate(cells) if (label := parse_label(cell))}
    counts = Counter(label.prefix for label in reversed(labels.values()))
    prefix = max(counts, key=counts.__getitem__, default="")
    return {column: label for column, label in labels.items() if label.prefix == prefix}


def find_labels(cells: Sequence[str]) -> dict[int, Label]:
    """The band labels of a header, by column: those with a number, and names where they complete or replace them."""
    labels = find_numbered_labels(cells)
    is_sensors = any(label.prefix in SENSOR_PREFIXES for label in labels.values())
    if len(labels) > (MOST_SENSOR_BANDS if is_sensors else 1):
        return labels
    found = {column: parse_label_or_name(cell) for column, cell in enumerate(cells)}
    names = {column: label for column, label in found.items() if label and label.is_name}
    if is_sensors:  # beside B2 and B3, nir is a band, but B2_std is an attribute
        names = {column: label for column, label in names.items() if band_key(label.text) in COLOUR_KEYS}
    if labels and are_only_colours(names.values()):
        return labels
    if is_sensors:
        return dict(sorted({**labels, **names}.items()))
    return names if len(names) > 1 else labels


def wavelength_heading_unit(heading: str) -> str | None:
    """The unit in a heading such as 'Wavelength (nm)', empty if it states none. None for any other heading."""
    key = field_key(heading)
    if key in ("nm", "um", "\u03bcm") or (len(key) > 5 and key != "meter" and is_known_unit(key)):
        return key
    match = _WAVELENGTH_HEADING.fullmatch(key)
    if not match:
        return None
    if "number" in key or (match["unit"] == "cm" and "1" in key):
        return "wavenumber"
    return match["unit"] or "" if not match["unit"] or is_known_unit(match["unit"]) else None


def is_band_heading(heading: str) -> bool:
    return _BAND_HEADING.fullmatch(field_key(heading)) is not None


def names_axis(heading: str) -> bool:
    """Whether `heading` stands over wavelengths or band numbers."""
    return wavelength_heading_unit(heading) is not None or is_band_heading(heading)
