"""A spectral library in memory."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, ArrayLike, as_floats
from .errors import AlmmError
from .translation import tr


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
    colours: tuple[str, ...] = ()  # as #rrggbb or "", one for each spectrum; empty if none has a colour

    @property
    def given_colours(self) -> dict[str, str]:
        """The colour of each class that has one: that of its first spectrum with a colour."""
        given: dict[str, str] = {}
        for name, colour in zip(self.classes, self.colours):
            if colour:
                given.setdefault(name, colour)
        return given

    @classmethod
    def from_array(
        cls,
        values: ArrayLike,
        names: Sequence[str] | ArrayLike,
        classes: Sequence[str] | ArrayLike | None = None,
        wavelengths: ArrayLike | None = None,
        widths: ArrayLike | None = None,
    ) -> Library:
        """A library of `values` (bands, spectra). Without `classes`, each spectrum's class is its name.

        `wavelengths` and `widths` (bands,) are in nm.

        >>> library = almm.Library.from_array([[0.1, 0.3], [0.5, 0.4]], ["oak", "sand"], wavelengths=[660, 840])
        """
        values = as_floats(values, "values")
        if values.ndim != 2:
            raise AlmmError(tr("The values have the shape {shape}. Give (bands, spectra).", shape=values.shape))
        n_bands, count = values.shape
        wavelengths, widths = (
            None if axis is None else as_floats(axis, name, (n_bands,))
            for name, axis in (("wavelengths", wavelengths), ("widths", widths))
        )
        own_names = _as_names(names, "names", count)
        own_classes = own_names if classes is None else _as_names(classes, "classes", count)
        return cls(own_names, own_classes, (SpectrumGroup(values, np.arange(count), wavelengths, widths),))


def _as_names(names: Any, argument: str, count: int) -> tuple[str, ...]:
    names = names.values if hasattr(names, "dims") else names
    texts = tuple(map(str, names)) if isinstance(names, Iterable) else ()
    if len(texts) != count:
        raise AlmmError(
            tr("Give one of the {argument} for each of the {count} spectra.", argument=argument, count=count)
        )
    return texts


def number_classes(classes: Sequence[str]) -> tuple[tuple[str, ...], Array]:
    """The distinct classes in order of first appearance, and each spectrum's index into them."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(classes))}
    return tuple(numbers), np.array([numbers[name] for name in classes], dtype=np.intp)
