"""A learned dictionary of spectral variability, in memory."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from .arrays import Array
from .class_model import ClassModel


@dataclass(frozen=True)
class Dictionary:
    """Free of units, so that one dictionary serves every image of a time series."""

    atoms: Array  # E, (D, L)
    beta: float
    bands: Array  # (D,), 1-based numbers in the image that it was learned on
    wavelengths: Array | None = None  # (D,), nm
    class_model: ClassModel | None = None  # what else a library taught; without it each class is its mean
    provenance: dict[str, Any] = field(default_factory=dict)  # how it was learned, for people
    scale_weight: float | None = None  # of the prior on the scale where there is no class model; None for no prior

    @property
    def version(self) -> int:
        """Of the file that can hold it. The published algorithm's dictionaries need no more than the first."""
        has_spread = self.class_model is not None and self.class_model.spread_weights is not None
        return 2 if has_spread or self.scale_weight is not None else 1

    def take_bands(self, indices: Array) -> Dictionary:
        return replace(
            self,
            atoms=self.atoms[indices],
            bands=self.bands[indices],
            wavelengths=None if self.wavelengths is None else self.wavelengths[indices],
            class_model=None if self.class_model is None else self.class_model.take_bands(indices),
        )
