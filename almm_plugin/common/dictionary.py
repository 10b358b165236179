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
    class_model: ClassModel | None = None  # what else a library taught; without it the model is the plain one
    provenance: dict[str, Any] = field(default_factory=dict)  # how it was learned, for people

    def take_bands(self, indices: Array) -> Dictionary:
        return replace(
            self,
            atoms=self.atoms[indices],
            bands=self.bands[indices],
            wavelengths=None if self.wavelengths is None else self.wavelengths[indices],
            class_model=None if self.class_model is None else self.class_model.take_bands(indices),
        )
