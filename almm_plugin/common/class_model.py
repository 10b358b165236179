"""What a library teaches besides the dictionary's atoms. It is saved in the dictionary file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .arrays import Array
from .translation import tr

N_ERROR_TERMS = 4


@dataclass(frozen=True, eq=False)
class ClassModel:
    """Endmembers, priors and cross-validated errors for P classes with K endmembers on D bands.

    Spectra and noise are relative to the RMS of the class means and weights to its square, so nothing has units.
    """

    classes: tuple[str, ...]
    band_levels: Array  # (D,), the RMS of the class means in each band
    owners: Array  # (K,), the class of each endmember
    offsets: Array  # (K, D), each endmember's spectrum less its class mean
    shares: Array  # (K,), the abundance that each endmember has on average
    share_weight: float  # of the prior that draws abundances to `shares`; only version 1 has it
    scale_weight: float  # of the prior that draws the scale to the image's typical one
    scale_centre: float  # that of the image on which it was learned
    noise_levels: Array  # (levels,), rising: the noise at which the standard errors were calibrated
    error_terms: Array  # (P, levels, N_ERROR_TERMS), their coefficients
    expected_error: Array  # (P,), cross-validated RMSE of each abundance; NaN for a class of one spectrum
    confusion: Array  # (P, P); row: a pure held-out spectrum's class; column: the mean abundance it is given
    spread_weights: Array | None = None  # (P,), of the prior that draws each class to its mean; from version 2

    def take_bands(self, indices: Sequence[int] | Array) -> ClassModel:
        """The model on the bands at these positions."""
        bands = np.asarray(indices, dtype=np.intp)
        if np.array_equal(bands, np.arange(len(self.band_levels))):
            return self
        level = float(np.sqrt(np.mean(self.band_levels[bands] ** 2))) or 1.0
        return replace(
            self,
            band_levels=self.band_levels[bands] / level,
            offsets=self.offsets[:, bands] / level,
            share_weight=self.share_weight / level**2,
            scale_weight=self.scale_weight / level**2,
            noise_levels=self.noise_levels / level,
            spread_weights=None if self.spread_weights is None else self.spread_weights / level**2,
        )

    def reorder(self, classes: Sequence[str]) -> ClassModel:
        """The model for the same classes in another order."""
        if sorted(classes) != sorted(self.classes):
            raise ValueError(tr("the classes are not those that the dictionary was learned for"))
        order = np.array([self.classes.index(name) for name in classes])
        return replace(
            self,
            classes=tuple(classes),
            owners=np.argsort(order)[self.owners],
            error_terms=self.error_terms[order],
            expected_error=self.expected_error[order],
            confusion=self.confusion[np.ix_(order, order)],
            spread_weights=None if self.spread_weights is None else self.spread_weights[order],
        )

    def to_json(self) -> dict[str, Any]:
        data = {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}
        data["classes"] = list(self.classes)
        data["expected_error"] = [None if np.isnan(error) else error for error in data["expected_error"]]
        return {key: value for key, value in data.items() if value is not None}

    @classmethod
    def from_json(cls, data: Any, n_bands: int) -> ClassModel:
        """Raises `ValueError`, naming the key at fault. Unknown keys are ignored."""
        classes = data.get("classes") if isinstance(data, dict) else None
        named = isinstance(classes, list) and all(isinstance(name, str) for name in classes)
        if not named or not classes or len(set(classes)) < len(classes):
            raise _invalid("classes")
        size = len(classes)
        owners, noise_levels = _read(data, "owners", (None,)), _read(data, "noise_levels", (None,))
        if set(owners) != set(range(size)):
            raise _invalid("owners")
        if (np.diff(noise_levels) <= 0).any():
            raise _invalid("noise_levels")
        shares = _read(data, "shares", owners.shape)
        if shares.min() < 1e-12 or abs(shares.sum() - 1) > 1e-6:
            raise _invalid("shares")
        return cls(
            classes=tuple(classes),
            band_levels=_read(data, "band_levels", (n_bands,)),
            owners=owners.astype(np.intp),
            offsets=_read(data, "offsets", (len(owners), n_bands), signed=True),
            shares=shares,
            share_weight=float(_read(data, "share_weight", ())),
            scale_weight=float(_read(data, "scale_weight", ())),
            scale_centre=float(_read(data, "scale_centre", ())),
            noise_levels=noise_levels,
            error_terms=_read(data, "error_terms", (size, len(noise_levels), N_ERROR_TERMS)),
            expected_error=_read(data, "expected_error", (size,), gaps=True),
            confusion=_read(data, "confusion", (size, size)),
            spread_weights=_read(data, "spread_weights", (size,)) if "spread_weights" in data else None,
        )


def _read(
    data: dict[str, Any], key: str, shape: tuple[int | None, ...], *, signed: bool = False, gaps: bool = False
) -> Array:
    """The finite numbers under `key`. None in `shape` is any length; `gaps` allows null."""
    try:
        values = np.array(data[key], dtype=np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise _invalid(key) from None
    fits = values.ndim == len(shape) and all(wanted in (None, found) for wanted, found in zip(shape, values.shape))
    present = values[~np.isnan(values)] if gaps else values
    if not fits or not values.size or not np.isfinite(present).all() or (not signed and (present < 0).any()):
        raise _invalid(key)
    return values


def _invalid(key: str) -> ValueError:
    return ValueError(tr('the class model\'s "{key}" is missing or has the wrong size or values', key=key))
