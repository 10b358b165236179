"""Turns the labels of a table into the wavelengths, names or positions of its bands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....common.arrays import Array
from ....common.band_names import band_key
from ....common.errors import AlmmError
from ....common.library import SpectrumGroup
from ....common.translation import tr
from ...units import to_nanometres
from ..axis_numbers import wavelengths_of
from ..spectra import check_counts, make_group
from .band_labels import MOST_SENSOR_BANDS, SENSOR_PREFIXES, Label
from .numerals import Numerals, evident_mark

_NUMBERING_PREFIXES = ("band", "channel", "ch")
_WHOLE_NANOMETRES = re.compile(r"(?:[1-9]\d?[.,])?\d{3}")
_LOWEST_WAVELENGTH = 300  # nm; band_400 is a wavelength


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
            is_sensors = prefix in SENSOR_PREFIXES or (prefix == "band" and not is_whole)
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
        if len(group.values) == len(numbers) or numbers.min() == 0 or len(group.values) > MOST_SENSOR_BANDS:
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
