"""What the readers of all spectrometers share."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.translation import tr
from ..spectra import NotALibrary, Spectra, check_counts, make_group
from ..tables.numerals import Numerals

_USUAL_CUTS = (970.0, 1901.0)  # nm; where SVC's own software passes from one detector to the next
_CUT_REACH = 5.0  # nm; how far outside an overlap a usual cut may lie
_MOST_DETECTORS = 4
_WAVELENGTH_RANGE = (100.0, 30_000.0)  # nm


class NoReflectance(NotALibrary):
    """A sound file of a spectrometer that holds another quantity."""


def no_reflectance(path: Path, cause: str) -> NoReflectance:
    return NoReflectance(
        tr(
            "{file} holds no reflectance: {cause}. Choose a measurement that was taken against a white reference.",
            file=path,
            cause=cause,
        )
    )


def no_white_reference(path: Path) -> NoReflectance:
    return no_reflectance(path, tr("it has only counts or radiance, and no white reference"))


def cut_off(path: Path) -> AlmmError:
    return AlmmError(tr("{file} is cut off or damaged. Copy it from the spectrometer again.", file=path))


def measurement(path: Path, wavelengths: Array, reflectance: Array, comment: str) -> Spectra:
    """One spectrum on the scale 0 to 1, with each wavelength from one detector."""
    if not np.all((wavelengths >= _WAVELENGTH_RANGE[0]) & (wavelengths <= _WAVELENGTH_RANGE[1])):
        raise cut_off(path)
    if not np.any(np.isfinite(reflectance) & (reflectance != 0)):
        raise no_reflectance(path, tr("its values are all zero or missing"))
    kept = _without_overlaps(wavelengths, path)
    group = make_group(reflectance[kept, np.newaxis], wavelengths[kept])
    # In grass.001 the extension is what tells the measurements apart.
    name = path.name if path.suffix[1:].isdigit() else path.stem
    notes = [] if kept.all() else [tr("Where a spectrometer's detectors overlap, the values of only one were kept.")]
    fields = {"comment": [comment.strip()]} if comment.strip() else {}
    return Spectra(path, [name], [group], fields, notes, is_fraction=True, is_measurement=True)


def read_numbers(path: Path, text: str, start: int, width: int | None = None) -> Array:
    """The table (rows, columns) that fills `text` from the position `start`, which begins a line."""
    lines = enumerate(text[start:].splitlines(), len(text[:start].splitlines()) + 1)
    rows = [(number, cells) for number, line in lines if (cells := re.findall(r"[^\s;\0\x1a]+", line))]
    if len(rows) < 2 or _stops_within_a_number(text, [cells[-1] for _, cells in rows]):
        raise cut_off(path)
    width = width or len(rows[0][1])
    check_counts(path, width, len(rows))
    numerals = Numerals(path, ";", (cell for _, cells in rows for cell in cells))
    table = []
    for number, cells in rows:
        if len(cells) != width:
            raise AlmmError(
                tr(
                    "{file}, line {line} does not hold {count} numbers. The file is cut off or was edited: copy it "
                    "from the spectrometer again.",
                    file=path,
                    line=number,
                    count=width,
                )
            )
        # Windows writes what is not a number as -1.#IND or 1.#INF.
        table.append(numerals.parse(["" if "#" in cell else cell for cell in cells], number))
    return np.array(table)


def _stops_within_a_number(text: str, column: Sequence[str]) -> bool:
    """Whether the text stops short of the decimals that the last column has in every other row."""
    if text[-1].isspace():
        return False
    *others, last = (len(cell.replace(",", ".").partition(".")[2]) for cell in column)
    return len(others) > 10 and last < min(others) == max(others)


def _without_overlaps(wavelengths: Array, path: Path) -> Array:
    """Which bands to keep. Two detectors differ where they overlap, so sorting would make a saw of the spectrum."""
    steps = np.diff(wavelengths)
    starts = np.flatnonzero(steps < 0) + 1
    if len(starts) >= _MOST_DETECTORS:
        raise AlmmError(tr("{file} has its wavelengths out of order. Copy it from the spectrometer again.", file=path))
    kept = np.append(True, steps != 0)
    for start in starts:
        low, high = wavelengths[start], wavelengths[start - 1]
        cut = next((cut for cut in _USUAL_CUTS if low - _CUT_REACH <= cut <= high + _CUT_REACH), (low + high) / 2)
        kept[:start] &= wavelengths[:start] < cut
        kept[start:] &= wavelengths[start:] >= cut
    if 2 * kept.sum() < len(kept):
        raise cut_off(path)
    return kept
