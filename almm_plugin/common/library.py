"""A spectral library in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class SpectrumGroup:
    """The spectra of a library that share their bands. A folder of files from several instruments has several."""

    values: Array  # (bands, spectra), float64; NaN where a value is missing or its band is marked bad
    positions: Array  # (spectra,), where each stands in the library
    wavelengths: Array | None = None  # (bands,), nm, in the file's order
    widths: Array | None = None  # (bands,), full width at half maximum, nm
    band_names: tuple[str, ...] | None = None  # as the file spells them, where it names its bands as B8A or nir


@dataclass(frozen=True)
class Library:
    """Named spectra. Those that share a class are one material."""

    names: tuple[str, ...]
    classes: tuple[str, ...]
    groups: tuple[SpectrumGroup, ...]
    source: str = ""  # the file, for messages
    notes: tuple[str, ...] = ()  # what the reader decided, for the log

    @classmethod
    def from_array(
        cls,
        values: Array,
        names: Sequence[str],
        classes: Sequence[str] | None = None,
        wavelengths: Array | None = None,
        widths: Array | None = None,
    ) -> Library:
        """A library of `values` (bands, spectra). Without `classes`, each spectrum's class is its name."""
        group = SpectrumGroup(np.asarray(values, dtype=np.float64), np.arange(len(names)), wavelengths, widths)
        return cls(tuple(names), tuple(names if classes is None else classes), (group,))


def number_classes(classes: Sequence[str]) -> tuple[tuple[str, ...], Array]:
    """The distinct classes in order of first appearance, and each spectrum's index into them."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(classes))}
    return tuple(numbers), np.array([numbers[name] for name in classes], dtype=np.intp)
