"""A standard error for each abundance, from noise and variability."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..class_model import N_ERROR_TERMS
from .active_set import solve_nonnegative
from .image_statistics import band_noise, thin_out
from .library_method import LibraryMethod
from .method import Method, Solution
from .projection import Projection

_COVERAGE, _QUANTILE = 0.9, 1.645
_LARGEST_ERROR = 0.5  # no quantity between 0 and 1 has a larger standard deviation
_SMALLEST_SCALE = 1e-3


class ErrorModel:
    """Immutable and picklable, like a `Method`."""

    def standard_errors(self, projection: Projection, solution: Solution) -> Array:
        """(classes, N). The projection must have its misfit fields."""
        squared_misfit = projection.squared_misfit(solution.amounts) / projection.band_counts[projection.pattern]
        scale = np.maximum(solution.scale, _SMALLEST_SCALE)
        errors = self._errors(np.clip(solution.abundances, 0, 1), np.sqrt(squared_misfit) / scale)
        return np.minimum(errors, _LARGEST_ERROR)

    def _errors(self, abundances: Array, misfit: Array) -> Array:
        """`misfit` (N,) is the RMS residual divided by the scale."""
        raise NotImplementedError


def fit_error_model(method: Method, pixels: Array) -> ErrorModel:
    """The error model of `method` on the image of which `pixels` (D, N) is a finite sample."""
    pixels = thin_out(np.asarray(pixels, dtype=np.float64))
    if not isinstance(method, LibraryMethod):
        return _propagate(method, pixels)
    model = method.class_model
    noise = np.sqrt(np.median(band_noise(pixels))) / method.level
    blend = np.array([np.interp(noise, model.noise_levels, row) for row in np.eye(len(model.noise_levels))])
    return _Calibrated(blend @ model.error_terms, method.level)


@dataclass(frozen=True)
class _Calibrated(ErrorModel):
    coefficients: Array  # (P, N_ERROR_TERMS)
    level: float

    def _errors(self, abundances: Array, misfit: Array) -> Array:
        terms = _terms(abundances, misfit / self.level)
        return np.sum([own[:, None] * term for own, term in zip(self.coefficients.T, terms)], axis=0)


def _terms(abundances: Array, misfit: Array) -> list[Array]:
    mixed = np.sqrt(np.maximum(abundances * (1 - abundances), 0))
    return list(np.broadcast_arrays(np.ones(1), abundances, mixed, misfit))


def calibrate(abundances: Array, misfit: Array, truth: Array) -> Array:
    """Coefficients (P, N_ERROR_TERMS) whose standard errors give each class the nominal coverage of `truth`."""
    coefficients = np.zeros((len(truth), N_ERROR_TERMS))
    for own, estimates, errors in zip(coefficients, abundances, np.abs(abundances - truth)):
        terms = np.array(_terms(estimates, misfit))
        own[:] = solve_nonnegative(terms @ terms.T, terms @ errors[:, None])[0][:, 0]
        own[0] += 1e-9
        own *= np.quantile(errors / (own @ terms), _COVERAGE) / _QUANTILE
    return coefficients


@dataclass(frozen=True)
class _Propagated(ErrorModel):
    covariance: Array  # (P, P), of the amounts, for a misfit of 1

    def _errors(self, abundances: Array, misfit: Array) -> Array:
        own, with_sum = self.covariance.diagonal()[:, None], self.covariance.sum(axis=1)[:, None]
        variance = own - 2 * abundances * with_sum + abundances**2 * with_sum.sum()
        return np.sqrt(np.maximum(variance, 0)) * misfit


def _propagate(method: Method, pixels: Array) -> ErrorModel:
    response = np.linalg.pinv(method.model.weighted_gram) @ method.model.filters
    return _Propagated(response @ response.T)
