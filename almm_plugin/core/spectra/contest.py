"""Ranks a library's spectra for one endmember on like terms, and finds the rivals of each match.

Both measures of a match are angles here: between the spectra, or between their absorption features.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from .material_names import MaterialNames

_COMPLETE = 0.9  # of the widest coverage in the library: a few lost bands give no advantage
_YARDSTICKS, _LEADERS = 200, 5  # complete spectra that are tried on an incomplete one's bands, and those that count
_EXACT = 0.01  # degrees: closer matches differ by rounding
_LEAD = 1.5  # by which a match must beat other materials, in the part of its angle that is not noise
_NOISE_LEAD = 6.0  # variances of one band's noise: a likelihood ratio of 20


@dataclass(frozen=True)
class Contest:
    library: Array  # (D, n)
    materials: MaterialNames
    angles: Callable[[Array, Array], Array]  # degrees (n,) between one endmember (D,) and spectra (D, n)
    residual: Callable[[Array, Array], Array]  # of one endmember and one spectrum, in order of wavelength

    def rank(self, endmember: Array, angles: Array, count: int, progress: Progress) -> tuple[Array, ...]:
        """The `count` best spectra, given the `angles` (n,) of all on the bands that each shares with `endmember`.

        Gives their indices, their angles on like terms, their coverage, and their rivals: the best spectrum of
        another material if that fits as well, or else -1.
        """
        shared = np.isfinite(self.library) & np.isfinite(endmember)[:, None]
        coverage = shared.sum(axis=0) / max(np.isfinite(endmember).sum(), 1)
        scored = np.isfinite(angles)
        pending = scored & (coverage < _COMPLETE * np.max(coverage[scored], initial=0))
        complete = np.flatnonzero(scored & ~pending)
        yardsticks, angles = complete[np.argsort(angles[complete], kind="stable")[:_YARDSTICKS]], angles.copy()
        while True:  # a handicap only ever demotes, so spectra that are out of the running need none
            progress.check()
            order = np.lexsort((-coverage, angles))
            best = order[:count]
            others = np.array([self._best_other(index, order[: scored.sum()]) for index in best])
            running = np.concatenate([best, others[others >= 0]])
            if not pending[running].any():
                break
            bands = shared[:, running[pending[running]][0]]
            alike = pending & (shared == bands[:, None]).all(axis=0)
            angles[alike] *= self._handicap(np.where(bands, endmember, np.nan), yardsticks, angles[yardsticks])
            pending &= ~alike
        rivals = [
            other if other >= 0 and scored[own] and angles[other] <= self._tie(endmember, own, angles[own]) else -1
            for own, other in zip(best, others)
        ]
        return best, angles[best], coverage[best], np.array(rivals)

    def _best_other(self, index: int, order: Array) -> int:
        others = order[~self.materials.like(index)[order]]
        return int(others[0]) if len(others) else -1

    def _handicap(self, part: Array, yardsticks: Array, on_all_bands: Array) -> float:
        """How much closer the best complete spectra come on a `part` of the endmember than on all of it."""
        on_part = np.sort(self.angles(part, self.library[:, yardsticks]))[:_LEADERS]
        gains = np.cumsum(on_all_bands[:_LEADERS] + _EXACT) / np.cumsum(on_part + _EXACT)
        return float(np.fmax.reduce(gains, initial=1))

    def _tie(self, endmember: Array, index: int, angle: float) -> float:
        """The angle up to which another spectrum fits as well. Noise adds alike to all, so it earns little margin."""
        residual = self.residual(endmember, self.library[:, index])
        # White noise changes from band to band by twice its power, and a true difference hardly at all.
        roughness = np.sum(np.diff(residual) ** 2) / max(2 * residual @ residual, 1e-300)
        noise = min(roughness + 1 / np.sqrt(len(residual)), 1)  # its share, with one standard error's benefit
        margin = (_LEAD**2 - 1) * (1 - noise) + _NOISE_LEAD * noise / len(residual)
        return float(angle * np.sqrt(1 + margin) + _EXACT)
