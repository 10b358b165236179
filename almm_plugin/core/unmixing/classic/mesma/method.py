"""MESMA (Roberts et al. 1998, with the fusion of levels of Roberts et al. 2003).

A model is shade and one spectrum from each of a few classes, fitted by least squares with fractions that sum to one.
Each pixel gets the model of least misfit among those that keep the limits. A model of more classes must earn them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....common import parameters as known
from .....common.arrays import Array
from .....common.options import Options
from .....common.progress import Progress
from ...method import Method, Problem, Solution
from ...model import MixingModel
from ...projection import Projection, measured_from_last
from .search import NUMPY_TRY, Fit, best_models, count_models, search

_ROUNDING = 1e-9  # a pixel that is itself a spectrum of the library has a shade of 0, give or take this


@dataclass(frozen=True)
class Rules:
    sizes: range  # how many classes a model may have
    limits: Array  # the lowest and the highest fraction of a class, and the same of shade
    rmse: float  # in the image's units, as is the gain
    gain: float


def mesma(problem: Problem, options: Options, progress: Progress) -> Method:
    limits = [options.use(one) for one in (known.MIN_FRACTION, known.MAX_FRACTION, known.MIN_SHADE, known.MAX_SHADE)]
    rules = Rules(
        model_sizes(options, len(problem.classes)),
        limits + _ROUNDING * np.array([-1, 1, -1, 1]),
        problem.white * options.use(known.MAX_RMSE) or np.inf,
        problem.white * options.use(known.MIN_GAIN),
    )
    return MesmaMethod(problem, rules)


def model_sizes(options: Options, n_classes: int) -> range:
    return range(options.use(known.MIN_CLASSES), min(options.use(known.MAX_CLASSES), n_classes) + 1)


class MesmaMethod(Method):
    """The model's endmembers are the spectra in the order of their classes, and then shade."""

    needs_misfit = may_decline = True
    kernels = (search,)

    def __init__(self, problem: Problem, rules: Rules) -> None:
        order = np.argsort(problem.labels, kind="stable")
        shade = np.zeros(len(problem.spectra)) if problem.shade is None else problem.shade
        super().__init__(MixingModel(np.column_stack([problem.spectra[:, order], shade]), n_classes=rules.sizes.stop))
        self.rules, self.labels, self.numbers = rules, problem.labels[order], problem.numbers[order]
        self.own_maps = {"shade": ["shade"], "models": problem.classes}
        self.numpy_delay = NUMPY_TRY * count_models(self.labels, rules.sizes)

    @property
    def n_classes(self) -> int:
        return int(self.labels[-1]) + 1

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        count, valid = len(projection.valid), np.flatnonzero(projection.valid)
        amounts, models = np.zeros((len(self.labels) + 1, count)), np.zeros((self.n_classes, count))
        abundances, declined = np.zeros(models.shape), np.ones(count, bool)
        fits, rmse = self._search(projection if len(valid) == count else projection.take(valid))
        for fit, is_chosen in zip(fits, self._choose(rmse)):
            where, spectra, fractions = valid[is_chosen], fit.spectra[:, is_chosen], fit.fractions[:, is_chosen]
            amounts[spectra, where] = abundances[self.labels[spectra], where] = fractions
            models[self.labels[spectra], where], declined[where] = self.numbers[spectra], False
        scale = abundances.sum(axis=0)
        amounts[-1] = 1 - scale
        abundances /= np.where(scale == 0, 1, scale)
        own_maps = {"shade": amounts[-1:], "models": models}
        return Solution(abundances, scale, amounts, own_maps=own_maps, declined=declined)

    def _search(self, projection: Projection) -> tuple[Sequence[Fit], Array]:
        """The best models of each size, and their RMSE (sizes, N)."""
        rules, pattern, n_bands = self.rules, projection.pattern, projection.band_counts[projection.pattern]
        grams, targets, energy = measured_from_last(
            projection.plain_grams, pattern, projection.plain, projection.energy
        )
        fits, rmse, most = [], list[Array](), np.full(len(energy), rules.rmse)
        for size in rules.sizes:
            if rmse and size == rules.sizes[-1]:  # no larger size is measured against it, so only winners matter
                most = np.clip(rmse[-1] - rules.gain, 0, most)
            fits.append(
                best_models(grams, pattern, targets, energy, most**2 * n_bands, self.labels, size, rules.limits)
            )
            rmse.append(np.sqrt(np.maximum(fits[-1].misfit, 0) / n_bands))
        return fits, np.array(rmse)

    def _choose(self, rmse: Array) -> Array:
        """For each size, its pixels. A size counts where it gains enough on the one before."""
        rmse[1:] = np.where(rmse[1:] <= rmse[:-1] - self.rules.gain, rmse[1:], np.inf)
        return (rmse.argmin(axis=0) == np.arange(len(rmse))[:, None]) & np.isfinite(rmse)
