"""Puts the suspect spectra of a library into words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.endmembers.library_check import Suspect, find_suspects
from .matching import Materials

_LOOKED_AT = 2000  # spectra, on the way to unmixing


def describe(suspect: Suspect, names: Sequence[str], classes: Sequence[str]) -> str:
    if suspect.kind == "duplicated":
        return tr("duplicated: it repeats '{name}'", name=names[suspect.other])
    if suspect.kind == "mixed":
        return tr("mixed: it is partly like '{name}'", name=classes[suspect.other])
    return tr("mislabelled: it is unlike its class, and nearest to '{name}'", name=classes[suspect.other])


def log_suspects(materials: Materials, progress: Progress) -> None:
    """Duplicates do a map no harm, and are left to `checklibrary`."""
    materials = materials.lit
    if len(materials.labels) == len(materials.classes):
        return
    some: Array = np.arange(0, len(materials.labels), len(materials.labels) // _LOOKED_AT + 1)
    some = np.union1d(some, np.unique(materials.labels, return_index=True)[1])
    names, found = (
        [materials.names[index] for index in some],
        find_suspects(materials.spectra[:, some], materials.labels[some]),
    )
    told = [
        f"'{names[index]}' ({describe(suspect, names, materials.classes)})"
        for index, suspect in found.items()
        if suspect.kind != "duplicated"
    ]
    if told:
        progress.info(tr("Suspect spectra: {names}. 'Check a library' plots and removes them.", names=listed(told, 8)))
