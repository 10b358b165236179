"""Leaves out what a spectrometer records where almost no light reaches it: noise divided by noise.

Outdoors, water vapour takes the light near 1400 and 1900 nm and beyond 2400 nm. Under a lamp the same bands are good,
and hold the features of clays and leaves, so each spectrum is judged by its own values.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint
from ....common.translation import listed, tr
from ..scales import likely_scale
from ..spectra import Spectra


class _Stretch(NamedTuple):
    """Wavelengths in nm. In a water band, one wild value condemns all of the `darkest` part."""

    start: float
    end: float
    darkest: tuple[float, float] | None = None

    def holds(self, wavelengths: Array) -> Array:
        return (wavelengths >= self.start) & (wavelengths < self.end)


_LONGEST = 2600
_WATER_BANDS = (
    _Stretch(1330, 1480, (1355, 1410)),
    _Stretch(1780, 1990, (1815, 1935)),
    _Stretch(2350, _LONGEST, (2480, _LONGEST)),
)
# The two others fail only in poor light. Minerals have many features in the second, so its turns are not counted.
_STRETCHES = (*_WATER_BANDS, _Stretch(0, 400), _Stretch(1990, 2350))
_SHOULDER = 300.0  # nm
_MARGIN = 5.0  # nm, left out on either side of wild values
_BELOW_ZERO, _ABOVE_BRIGHTEST = 0.05, 0.25  # how far a reflectance may stray
# Kaolinite's doublet makes three turns. Noise makes at least this many, each this high, within this many nm.
_TURNS, _TURN_HEIGHT, _TURNS_WITHIN = 6, 0.04, 80.0
_TURNS_OUTDOORS = 4  # once a water band has shown that the light came through the atmosphere
_NOISE_HEIGHTS = 8  # a turn must also be this many times the spectrum's usual step
_FEWEST_BANDS = 500  # below which a table is taken to come from an image


def leave_out_wild_values(part: Spectra) -> None:
    """A table of unknown origin loses only values that cannot be reflectance; a measurement also loses mere noise."""
    for group in part.groups:
        wavelengths = group.wavelengths
        if wavelengths is None or not (part.is_measurement or (part.is_table and len(wavelengths) >= _FEWEST_BANDS)):
            continue
        is_lit = ~np.any([stretch.holds(wavelengths) for stretch in _STRETCHES], axis=0) & (wavelengths < _LONGEST)
        sample = group.values[is_lit, :: 1 + group.values.shape[1] // 1000]
        sample = sample[np.isfinite(sample)]
        if len(sample) < 2:
            continue
        darkest, brightest = np.percentile(sample, [2, 98])
        scale = 1 if part.is_fraction else likely_scale(brightest)
        if darkest < -_BELOW_ZERO * scale:  # not reflectance, but perhaps its derivative
            continue
        for position, values in zip(group.positions, group.values.T):
            checkpoint()
            is_wild = _find_wild(wavelengths, values / scale, is_lit, is_measurement=part.is_measurement)
            if is_wild.any():
                values[is_wild] = np.nan
                part.with_wild_values.append(part.names[position] or part.path.stem)


def wild_value_notes(parts: Sequence[Spectra]) -> list[str]:
    names = [name for part in parts for name in part.with_wild_values]
    if not names:
        return []
    return [
        tr(
            "Wild values, where water vapour or poor light left no signal, were left out of: {names}.",
            names=listed(names),
        )
    ]


def _find_wild(wavelengths: Array, values: Array, is_lit: Array, *, is_measurement: bool) -> Array:
    """The bands of one spectrum, on the scale 0 to 1, that lie among wild values."""
    lit = values[is_lit & np.isfinite(values)]
    if len(lit) < 2:
        return np.zeros(len(values), dtype=bool)
    bright = np.sort(lit)[-1 - len(lit) // 50]
    is_wild = (values < -_BELOW_ZERO) | (values > max(bright, 1) + _ABOVE_BRIGHTEST)
    if not is_measurement:
        return _spread(wavelengths, is_wild, _WATER_BANDS)
    height = max(_TURN_HEIGHT, _NOISE_HEIGHTS * float(np.median(np.abs(np.diff(lit)))))
    for count in (_TURNS, _TURNS_OUTDOORS):
        for stretch in _WATER_BANDS:
            is_wild[_dense_turns(wavelengths, values, np.flatnonzero(stretch.holds(wavelengths)), height, count)] = True
            is_wild |= _tower(wavelengths, values, stretch)
        if not _spread(wavelengths, is_wild, _WATER_BANDS[:2]).any():  # the last one is noisy under a lamp too
            break
    return is_wild | _spread(wavelengths, is_wild, _STRETCHES)


def _spread(wavelengths: Array, is_wild: Array, stretches: Sequence[_Stretch]) -> Array:
    """All bands from the first to the last wild value of each stretch, since noise may look right by chance."""
    left_out = np.zeros(len(wavelengths), dtype=bool)
    for stretch in stretches:
        if (wild := wavelengths[is_wild & stretch.holds(wavelengths)]).size:
            ends = [wild.min() - _MARGIN, wild.max() + _MARGIN, *(stretch.darkest or ())]
            left_out |= (wavelengths >= min(ends)) & (wavelengths <= max(ends))
    return left_out


def _tower(wavelengths: Array, values: Array, stretch: _Stretch) -> Array:
    """The bands of a stretch that are far brighter than all around it. Materials only absorb there."""
    inside = stretch.holds(wavelengths)
    around = _Stretch(stretch.start - _SHOULDER, stretch.end + _SHOULDER).holds(wavelengths) & ~inside
    shoulders = values[around & np.isfinite(values)]
    return inside & (values > (shoulders.max() if shoulders.size else np.inf) + _ABOVE_BRIGHTEST)


def _dense_turns(wavelengths: Array, values: Array, bands: Array, height: float, count: int) -> list[int]:
    """The peaks and troughs among `bands` that follow each other too closely for absorption features."""
    bands = bands[np.isfinite(values[bands])]
    turns = bands[_turns(values[bands].tolist(), height)].tolist()
    runs = (turns[first : first + count] for first in range(len(turns) - count + 1))
    return [band for run in runs if np.ptp(wavelengths[run]) <= _TURNS_WITHIN for band in run]


def _turns(values: list[float], height: float) -> list[int]:
    """The positions from which `values` turn back by at least `height`."""
    turns = []
    peak = trough = direction = 0
    for position, value in enumerate(values):
        peak = position if value > values[peak] else peak
        trough = position if value < values[trough] else trough
        if direction >= 0 and values[peak] - value >= height:
            turns.append(peak)
            direction, trough = -1, position
        elif direction <= 0 and value - values[trough] >= height:
            turns.append(trough)
            direction, peak = 1, position
    return turns[1:]  # the first is only where the values start
