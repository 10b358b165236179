"""The unmixing methods that users can choose. A new method is one module, and one entry here.

QGIS reads this at start-up, so a method's module is named here and imported only when it runs.
"""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...common.parameter_kinds import Choice, Choices

if TYPE_CHECKING:
    from .method import Builder

_BASIC_MAPS = ("abundances", "scale", "rmse", "classes", "reconstruction")
_MOST_SPARSE_SPECTRA = 4000  # their Gram matrix is held by every thread


@dataclass(frozen=True)
class Entry:
    """Models store the indices, so those never change."""

    name: str
    builder: str | None  # as `module:function`, from this folder; None for ALMM, which workflows learn and build
    classic_index: int | None  # in METHOD of `unmixclassic`
    compare_index: int | None  # in METHODS of `compare`
    maps: tuple[str, ...] = _BASIC_MAPS  # those that `BlockSolver` knows, and the method's `own_maps`
    most_spectra: int | None = None
    uses_sample: bool = True  # whether the builder reads the problem's `pixels` or `unit`

    def takes(self, n_spectra: int) -> bool:
        return self.most_spectra is None or n_spectra <= self.most_spectra

    def load_builder(self) -> Builder:
        module, _, function = str(self.builder).partition(":")
        return getattr(importlib.import_module(f".{module}", __package__), function)


ALMM = Entry("ALMM", None, None, 7, (*_BASIC_MAPS, "variability", "uncertainty", "coefficients"))
ENTRIES = (
    Entry("FCLSU", "classic.linear:fclsu", 0, 0, uses_sample=False),
    Entry("CLSU", "classic.linear:clsu", 1, 1, uses_sample=False),
    Entry("SCLSU", "classic.linear:sclsu", 2, 2, uses_sample=False),
    Entry("SUnSAL", "classic.linear:sunsal", 3, 3, most_spectra=_MOST_SPARSE_SPECTRA),
    Entry("SSUnSAL", "classic.linear:ssunsal", 4, 4, most_spectra=_MOST_SPARSE_SPECTRA),
    Entry("ELMM", "classic.elmm:elmm", 5, 5, uses_sample=False),
    Entry("PLMM", "classic.plmm:plmm", 6, 6),
    ALMM,
)


def entry_of(name: str) -> Entry:
    return next(entry for entry in ENTRIES if entry.name == name)


def _by_index(indices: dict[str, int | None]) -> tuple[str, ...]:
    names = {index: name for name, index in indices.items() if index is not None}
    return tuple(names[index] for index in range(len(names)))


_CLASSIC = _by_index({entry.name: entry.classic_index for entry in ENTRIES})
_COMPARED = _by_index({entry.name: entry.compare_index for entry in ENTRIES})
METHOD = Choice("METHOD", _CLASSIC[0], _CLASSIC)
METHODS = Choices("METHODS", _COMPARED, _COMPARED)
