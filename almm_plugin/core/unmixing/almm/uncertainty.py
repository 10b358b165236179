"""A standard error for each abundance, from noise and variability."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....common.arrays import Array
from ....common.class_model import N_ERROR_TERMS
from ...numerics.active_set import solve_nonnegative
from ..method import Method, ScaledMethod, Solution
from ..projection import Projection, project
from .image_statistics import HIDDEN_SHARE, NOISE_MARGIN, band_noise, thin_out
from .prior_method import LibraryMethod, PriorMethod
from .shade import ShadeMethod

_COVERAGE, _QUANTILE = 0.9, 1.645
_LARGEST_ERROR = 0.5  # no quantity between 0 and 1 has a larger standard deviation
_SMALLEST_SCALE = 1e-3  # of the image's typical scale
_DRAWS = 2000


class ErrorModel:
    """Immutable and picklable, like a `Method`."""

    def standard_errors(self, projection: Projection, solution: Solution) -> Array:
        """(classes, N). The projection must have its misfit fields."""
        errors = self._errors(np.clip(solution.abundances, 0, 1), solution.scale, projection.rmse(solution.amounts))
        return np.where(solution.scale > 0, np.minimum(errors, _LARGEST_ERROR), _LARGEST_ERROR)

    def _errors(self, abundances: Array, scale: Array, misfit: Array) -> Array:
        raise NotImplementedError


def fit_error_model(method: Method, pixels: Array) -> ErrorModel:
    """The error model of a per-pixel `method` on the image of which `pixels` (D, N) is a finite sample."""
    pixels = thin_out(pixels)
    if isinstance(method, ShadeMethod):
        return _Shaded(fit_error_model(method.lit, pixels), method.is_shade)
    if not isinstance(method, LibraryMethod):
        return _propagate(method if isinstance(method, PriorMethod) else ScaledMethod(method.model), pixels)
    model = method.class_model
    noise = np.sqrt(np.median(band_noise(pixels))) / method.level * (model.scale_centre or 1.0) / (method.centre or 1.0)
    blend = np.array([np.interp(noise, model.noise_levels, row) for row in np.eye(len(model.noise_levels))])
    return _Calibrated(blend @ model.error_terms, method.level, method.centre)


def describe_errors(errors: ErrorModel) -> dict[str, Any]:
    """As plain values and arrays. Results are saved with these, so the names of the fields stay."""
    kind = next(name for name, own in _kinds().items() if isinstance(errors, own))
    values = {name: describe_errors(one) if isinstance(one, ErrorModel) else one for name, one in vars(errors).items()}
    return {"kind": kind, **values}


def rebuild_errors(description: dict[str, Any]) -> ErrorModel:
    values = {name: rebuild_errors(one) if isinstance(one, dict) else one for name, one in description.items()}
    return _kinds()[values.pop("kind")](**values)


def _kinds() -> dict[Any, type[ErrorModel]]:
    return {"shaded": _Shaded, "calibrated": _Calibrated, "propagated": _Propagated}


@dataclass(frozen=True)
class _Shaded(ErrorModel):
    """Those of the lit part of each pixel. Shade is what the other classes leave."""

    lit: ErrorModel
    is_shade: Array

    def _errors(self, abundances: Array, scale: Array, misfit: Array) -> Array:
        share = np.maximum(abundances[~self.is_shade].sum(axis=0), _SMALLEST_SCALE)
        errors = np.empty(abundances.shape)
        errors[~self.is_shade] = own = share * self.lit._errors(
            abundances[~self.is_shade] / share, share * scale, misfit
        )
        errors[self.is_shade] = own.max(axis=0)
        return errors


@dataclass(frozen=True)
class _Calibrated(ErrorModel):
    """Errors as cross-validation on a library found them."""

    coefficients: Array  # (P, N_ERROR_TERMS)
    level: float
    typical_scale: float

    def _errors(self, abundances: Array, scale: Array, misfit: Array) -> Array:
        unit = self.level * (self.typical_scale or 1.0)
        terms = _terms(abundances, scale / (self.typical_scale or 1.0), misfit / unit)
        return np.sum([own[:, None] * term for own, term in zip(self.coefficients.T, terms)], axis=0)


def _terms(abundances: Array, scale: Array, misfit: Array) -> list[Array]:
    mixed = np.sqrt(np.maximum(abundances * (1 - abundances), 0))
    return list(np.broadcast_arrays(np.ones(1), abundances, mixed, misfit / np.maximum(scale, _SMALLEST_SCALE)))


def fit_error_terms(abundances: Array, scale: Array, misfit: Array, truth: Array) -> Array:
    """Coefficients (P, N_ERROR_TERMS) whose standard errors give each class the nominal coverage of `truth`."""
    coefficients = np.zeros((len(truth), N_ERROR_TERMS))
    for own, estimates, errors in zip(coefficients, abundances, np.abs(abundances - truth)):
        terms = np.array(_terms(estimates, scale, misfit))
        own[:] = solve_nonnegative(terms @ terms.T, terms @ errors[:, None])[0][:, 0]
        own[0] += 1e-9
        # Never below the mean error: among many classes, most errors are exactly zero.
        own *= max(1.0, np.quantile(errors / (own @ terms), _COVERAGE) / _QUANTILE)
    return coefficients


@dataclass(frozen=True)
class _Propagated(ErrorModel):
    """Errors carried through the linear model, from what the image alone shows."""

    from_noise: Array  # (P, P), the covariance of the amounts
    from_variability: Array  # (P, P), the same per unit of squared misfit beyond the noise
    noise_misfit: float  # the squared misfit that noise explains
    typical_excess: float  # the image's mean squared misfit beyond that
    own_scales: float  # the relative variance of each endmember's scale within a pixel
    typical_scale: float
    narrowing: Array  # (P, 1), how much non-negativity shrinks the errors

    def excess(self, misfit: Array) -> Array:
        """Half the pixel's own and half the image's, because a small residual can be luck."""
        own = np.maximum(misfit**2 - self.noise_misfit, 0) if self.typical_excess else np.zeros(len(misfit))
        return (own + self.typical_excess) / 2

    def linear_variance(self, abundances: Array, scale: Array, misfit: Array) -> Array:
        def of_ratio(covariance: Array) -> Array:
            own, with_sum = covariance.diagonal()[:, None], covariance.sum(axis=1)[:, None]
            return np.maximum(own - 2 * abundances * with_sum + abundances**2 * with_sum.sum(), 0)

        variance = of_ratio(self.from_noise) + of_ratio(self.from_variability) * self.excess(misfit)
        return variance / np.maximum(scale, _SMALLEST_SCALE * self.typical_scale) ** 2

    def _errors(self, abundances: Array, scale: Array, misfit: Array) -> Array:
        unequal = abundances**2 * np.maximum(1 - 2 * abundances + np.sum(abundances**2, axis=0), 0)
        return np.sqrt(self.narrowing**2 * self.linear_variance(abundances, scale, misfit) + self.own_scales * unequal)


def _propagate(method: Method, pixels: Array) -> ErrorModel:
    model = method.model
    n_bands, size = model.endmembers.shape
    projection = project(pixels[:, np.arange(_DRAWS, dtype=np.int64) * pixels.shape[1] // _DRAWS], model)
    solution = method.solve(projection)
    misfit = projection.rmse(solution.amounts)
    noise, freedom = band_noise(pixels), max(n_bands - size, 1) / n_bands
    if not 0 < noise.mean() * freedom <= NOISE_MARGIN * np.mean(misfit**2):
        noise = np.full(n_bands, np.mean(misfit**2) / freedom)  # too few bands or pixels to tell noise from signal
    noise_misfit = float(noise.mean()) * freedom
    response = np.linalg.pinv(model.weighted_gram, hermitian=True) @ model.filters
    errors = _Propagated(
        from_noise=response * noise @ response.T,
        from_variability=HIDDEN_SHARE * n_bands * np.linalg.pinv(model.plain_gram, hermitian=True),
        noise_misfit=noise_misfit,
        typical_excess=max(float(np.mean(misfit**2)) - NOISE_MARGIN * noise_misfit, 0.0),
        own_scales=0.0,
        typical_scale=float(np.median(solution.scale)) or 1.0,
        narrowing=np.ones((size, 1)),
    )
    # Disturb the image's own answers as the linear model says, and see how far the constrained answers move.
    first, second = np.random.default_rng(0).standard_normal((2, size, _DRAWS))
    change = _root(errors.from_noise) @ first + _root(errors.from_variability) @ second * np.sqrt(errors.excess(misfit))
    moved = method.solve(replace(projection, weighted=model.weighted_gram @ (solution.amounts + change)))
    linear = np.sqrt(errors.linear_variance(moved.abundances, moved.scale, misfit))
    ratios = np.abs(moved.abundances - solution.abundances) / np.maximum(linear, 1e-9)
    narrowing = np.clip(np.quantile(ratios, _COVERAGE, axis=1, keepdims=True) / _QUANTILE, 0.2, 1)
    return replace(errors, narrowing=narrowing, own_scales=_own_scales(solution, errors.typical_scale))


def _root(covariance: Array) -> Array:
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(np.maximum(variances, 0)) @ directions.T


def _own_scales(solution: Solution, typical_scale: float) -> float:
    """Scales that differ between endmembers average out in a mixed pixel; a scale that they share does not."""
    squares = (solution.scale / typical_scale - 1) ** 2
    terms = np.array([np.ones(len(squares)), np.sum(solution.abundances**2, axis=0)])
    squares = np.minimum(squares, np.quantile(squares, 0.99))
    return float(solve_nonnegative(terms @ terms.T, terms @ squares[:, None])[0][1, 0])
