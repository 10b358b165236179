"""Whether the numbers along a library's bands are wavelengths, or only count."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.translation import tr
from ..units import is_known_unit, is_wavelength_unit, to_nanometres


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
