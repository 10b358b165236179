"""The cells that say which band a row or column is: 450, 0.45 um, X450, band_3, B8A, nir."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....common.arrays import Array
from ....common.band_names import COLOUR_KEYS, band_key
from ....common.errors import AlmmError
from ....common.library import SpectrumGroup
from ....common.translation import tr
from ...units import is_known_unit, is_wavelength_unit, to_nanometres
from ..spectra import check_counts, field_key, make_group
from .numerals import Numerals, evident_mark, is_number

_LABEL = re.compile(
    r"(?P<prefix>band|channel|ch|(?:sr_)?b|wavelength|wvl|wl|nm|reflectance|refl|rrs|[xrw])?[ _.]?"
    r"(?P<number>(?:\d+(?:[.,]\d+){0,2}\.?|(?<![a-z])\.\d+)(?:e[-+]?\d+)?)[ _]?[(\[]?(?P<unit>[^\s()\[\]]*)[)\]]?"
)
_DESCRIBED = re.compile(r"band[ _]?\d+:? ?\((.+)\)")
_NUMBERING_PREFIXES = ("band", "channel", "ch")
_SENSOR_PREFIXES = ("b", "sr_b")
_NAME = "name"  # the prefix of a label that only `band_key` understands
_DISPLAY_COLOURS = frozenset({"red", "green", "blue"})
# Not after 'band', where the first digit may be the band's own number.
_THOUSANDS = re.compile(r"^(?!b|ch)(\D*[1-9]\d?)[ '\u2019](?=\d{3}(?!\d))")
_WHOLE_NANOMETRES = re.compile(r"(?:[1-9]\d?[.,])?\d{3}")
_WAVELENGTH_HEADING = re.compile(
    r"(?:(?:band )?cent(?:er|re|ral) )?"
    r"(?:wave ?lengths?|wave ?numbers?|wave|wav|wvl|wl|lambda|\u03bb|wellenl\u00e4nge|longueur d onde|longitud de onda)"
    r"(?: in)?(?: ?(?P<unit>[^\W\d]+))?(?: \d+)?"
)
_BAND_HEADING = re.compile(r"(?:band|channel)s?(?: ?(?:number|no|nr|index|id|name))?")
_MOST_SENSOR_BANDS = 13
_LOWEST_WAVELENGTH = 300  # nm; band_400 is a wavelength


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
    if label.unit == "a" and label.prefix in (*_SENSOR_PREFIXES, "band"):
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
    is_sensors = any(label.prefix in _SENSOR_PREFIXES for label in labels.values())
    if len(labels) > (_MOST_SENSOR_BANDS if is_sensors else 1):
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


def is_counting(numbers: Array) -> bool:
    """Whether `numbers` count bands or rows, perhaps with gaps."""
    if not (numbers.size and np.all((numbers >= 0) & (numbers < 1e9) & (numbers == np.round(numbers)))):
        return False
    return bool(numbers.min() < 100 and (numbers.size < 4 or np.median(np.diff(np.sort(numbers))) <= 2))


def is_ordered(numbers: Array) -> bool:
    """Whether `numbers` rise or fall, but for a few steps back where detectors overlap."""
    rising, falling = np.sum(numbers[1:] > numbers[:-1]), np.sum(numbers[1:] < numbers[:-1])
    return bool(max(rising, falling) >= 0.9 * (len(numbers) - 1))


def resembles_wavelengths(numbers: Array) -> bool:
    """Whether numbers that nothing calls wavelengths are ordered, evenly spaced and in the optical range."""
    if len(numbers) < 2 or not is_ordered(numbers) or is_counting(numbers):
        return False
    if not any(0.19 * unit <= numbers.min() <= 15 * unit and numbers.max() <= 30 * unit for unit in (1, 1000)):
        return False
    steps = np.abs(np.diff(numbers))
    return bool(len(numbers) < 16 or np.mean(np.abs(np.diff(steps)) <= 0.55 * steps[1:]) >= 0.8)


def wavelengths_of(numbers: Array, unit: str | None, path: Path) -> Array | None:
    """An axis in nm, or None if it only counts the bands."""
    if not is_wavelength_unit(unit) or (not is_known_unit(unit) and is_counting(numbers)):
        return None
    wavelengths = to_nanometres(numbers, unit)
    if not np.all(np.isfinite(wavelengths) & (wavelengths > 0)):
        raise AlmmError(
            tr("{file} has wavelengths that are missing, zero or negative. Correct or remove them.", file=path)
        )
    return wavelengths


@dataclass(frozen=True)
class BandAxis:
    """What the labels of a table say about its bands."""

    path: Path
    labels: Sequence[Label]
    line: int
    unit: str = ""  # from a heading
    mark: str | None = None  # the decimal mark of the table's values

    def group(self, values: Array, widths: Array | None = None) -> SpectrumGroup:
        """The spectra `values` (labels, spectra) on these bands."""
        if any(label.is_name for label in self.labels):
            return self._named(values)
        numbers = self._numbers()
        prefix = self.labels[0].prefix
        units = [label.unit or ("nm" if label.prefix == "nm" else self.unit) for label in self.labels]
        unit = next(filter(None, units), "")
        if not unit and numbers.min() < _LOWEST_WAVELENGTH:
            is_whole = np.all(numbers == np.round(numbers))
            # B1 to B7 name a sensor's bands, of which an image holds only those listed.
            is_sensors = prefix in _SENSOR_PREFIXES or (prefix == "band" and not is_whole)
            if is_sensors and all(band_key(label.text) for label in self.labels):
                return self._named(values)
            if prefix in _NUMBERING_PREFIXES and is_whole:
                return self._numbered(values, numbers)
        wavelengths = wavelengths_of(numbers, unit, self.path)
        if wavelengths is None:
            return make_group(self._place(values, numbers))
        for other in set(units) - {unit, ""}:
            wavelengths = np.where(np.array(units) == other, to_nanometres(numbers, other), wavelengths)
        return make_group(values, wavelengths, None if widths is None else _widths(widths, unit, numbers, wavelengths))

    def _named(self, values: Array) -> SpectrumGroup:
        names = tuple(label.text for label in self.labels)
        keys = [band_key(name) for name in names]
        for index, key in enumerate(keys):
            if key is None or key in keys[:index]:
                raise AlmmError(
                    tr(
                        "{file}: '{name}' names no band, or one that is there twice. Give each band its own name.",
                        file=self.path,
                        name=names[index],
                    )
                )
        return replace(make_group(values), band_names=names)

    def _numbered(self, values: Array, numbers: Array) -> SpectrumGroup:
        """band_1 to band_n only count. With gaps, as in Band 2 to Band 7, the numbers may also be a sensor's."""
        group = make_group(self._place(values, numbers))
        if len(group.values) == len(numbers) or numbers.min() == 0 or len(group.values) > _MOST_SENSOR_BANDS:
            return group
        written = {int(number): label.text for number, label in zip(numbers, self.labels)}
        names = tuple(written.get(number, f"band_{number}") for number in range(1, len(group.values) + 1))
        return replace(group, band_names=names) if all(map(band_key, names)) else group

    def _numbers(self) -> Array:
        # A header is text to a spreadsheet, so it may keep its points when the values get commas.
        texts = [label.number for label in self.labels]
        is_whole = all(map(_WHOLE_NANOMETRES.fullmatch, texts)) and len({label.unit for label in self.labels}) == 1
        if is_whole and any(map(str.isdigit, texts)):  # beside 950, 1.650 is not a fraction
            return np.array([float(re.sub("[.,]", "", text)) for text in texts])
        numerals = Numerals(self.path, None)
        numerals.mark = evident_mark(texts) or (self.mark if any("," in text for text in texts) else ".")
        return np.array(numerals.parse(texts, self.line))

    def _place(self, values: Array, numbers: Array) -> Array:
        """Puts each band at its number, with NaN at the numbers that are absent."""
        check_counts(self.path, values.shape[1], int(min(numbers.max(), 1e9)))
        slots = numbers.astype(np.intp) - (numbers.min() > 0)
        if np.array_equal(slots, np.arange(len(slots))):
            return values
        if len(np.unique(slots)) < len(slots):
            raise AlmmError(tr("{file} has a band number twice. Give each band its own number.", file=self.path))
        placed = np.full((slots.max() + 1, values.shape[1]), np.nan)
        placed[slots] = values
        return placed


def _widths(widths: Array, unit: str, numbers: Array, wavelengths: Array) -> Array:
    """Band widths in nm. One wider than its wavelength in micrometres is in nm already."""
    converted = to_nanometres(widths, unit, numbers)
    return widths if np.any(converted > wavelengths) else converted


def names_axis(heading: str) -> bool:
    """Whether `heading` stands over wavelengths or band numbers."""
    return wavelength_heading_unit(heading) is not None or is_band_heading(heading)
