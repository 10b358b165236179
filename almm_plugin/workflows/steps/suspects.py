"""Puts the suspect spectra of a library into words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.endmembers.library_check import Suspect, find_suspects
from ...core.unmixing.almm.subclasses import spaced_members
from .matching import Materials

_LOOKED_AT = 2000  # spectra, on the way to unmixing
_OTHER_UNITS = 20.0  # times the upper quartile of brightness; snow is less, and percent is more


def describe(suspect: Suspect, names: Sequence[str], classes: Sequence[str]) -> str:
    if suspect.kind == "duplicated":
        return tr("duplicated: it repeats '{name}'", name=names[suspect.other])
    if suspect.kind == "mixed":
        return tr("mixed: it is partly like '{name}'", name=classes[suspect.other])
    return tr("mislabelled: it is unlike its class, and most like '{name}' in shape", name=classes[suspect.other])


def log_suspects(materials: Materials, progress: Progress) -> None:
    materials = materials.lit
    if not materials.has_groups:
        return
    norms = np.linalg.norm(materials.spectra, axis=0)
    if len(glaring := np.flatnonzero(norms > _OTHER_UNITS * np.quantile(norms, 0.75))):
        progress.warn(
            tr(
                "These spectra are many times brighter than all others, which spoils the map: {names}. Check "
                "their units.",
                names=listed([materials.names[index] for index in glaring]),
            )
        )
    if told := name_suspects(materials):
        progress.info(tr("Suspect spectra: {names}. 'Check a library' plots and removes them.", names=told))


def name_suspects(materials: Materials) -> str:
    """Duplicates do a map no harm, and are left to `checklibrary`."""
    materials = materials.lit
    some = spaced_members(materials.labels, len(materials.labels) // _LOOKED_AT + 1)
    names = [materials.names[index] for index in some]
    found = find_suspects(materials.spectra[:, some], materials.labels[some])
    told = [
        f"'{names[index]}' ({describe(suspect, names, materials.classes)})"
        for index, suspect in found.items()
        if suspect.kind != "duplicated"
    ]
    return listed(told, 8)
