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
_MOST_SPECTRA = 4000  # their Gram matrix is held by every thread
_MOST_OWN_SPECTRA = 100  # ELMM and PLMM build a Gram matrix for every pixel, in every round


@dataclass(frozen=True)
class Entry:
    """Models store the indices, so those never change."""

    name: str
    builder: str | None  # as `module:function`, from this folder; None if workflows learn and build it
    classic_index: int | None  # in METHOD of `unmixclassic`
    compare_index: int | None  # in METHODS of `compare`
    maps: tuple[str, ...] = _BASIC_MAPS  # those that `BlockSolver` knows, and the method's `own_maps`
    most_spectra: int = _MOST_SPECTRA  # where it solves with all of a library's
    uses_means: bool = True  # whether it takes the class means unless ALL_SPECTRA is set
    uses_sample: bool = True  # whether the builder reads the problem's `pixels` or `unit`

    def load_builder(self) -> Builder:
        module, _, function = str(self.builder).partition(":")
        return getattr(importlib.import_module(f".{module}", __package__), function)


ALMM = Entry("ALMM", None, None, 7, (*_BASIC_MAPS, "variability", "uncertainty", "coefficients"))
PUBLISHED_ALMM = Entry("ALMM as published", None, None, 8, ALMM.maps)
MESMA = Entry(
    "MESMA", "classic.mesma.method:mesma", None, 10, ("abundances", "shade", "models", "rmse"), uses_means=False
)
MTMF = Entry("MTMF", None, None, None, ("score", "infeasibility"))
ENTRIES = (
    Entry("FCLSU", "classic.linear:fclsu", 0, 0, uses_sample=False),
    Entry("CLSU", "classic.linear:clsu", 1, 1, uses_sample=False),
    Entry("SCLSU", "classic.linear:sclsu", 2, 2, uses_sample=False),
    Entry("SUnSAL", "classic.linear:sunsal", 3, 3, uses_means=False),
    Entry("SSUnSAL", "classic.linear:ssunsal", 4, 4, uses_means=False),
    Entry("ELMM", "classic.elmm:elmm", 5, 5, most_spectra=_MOST_OWN_SPECTRA, uses_sample=False),
    Entry("PLMM", "classic.plmm:plmm", 6, 6, most_spectra=_MOST_OWN_SPECTRA),
    Entry("UCLS", "classic.linear:ucls", 7, 9, uses_sample=False),
    ALMM,
    PUBLISHED_ALMM,
    MESMA,
)


def entry_of(name: str) -> Entry:
    return next(entry for entry in ENTRIES if entry.name == name)


def _by_index(indices: dict[str, int | None]) -> tuple[str, ...]:
    names = {index: name for name, index in indices.items() if index is not None}
    return tuple(names[index] for index in range(len(names)))


_CLASSIC = _by_index({entry.name: entry.classic_index for entry in ENTRIES})
_COMPARED = _by_index({entry.name: entry.compare_index for entry in ENTRIES})
METHOD = Choice("METHOD", _CLASSIC[0], _CLASSIC)
METHODS = Choices("METHODS", _COMPARED[:8], _COMPARED)  # by default the paper's baselines, and ours
