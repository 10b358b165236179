"""Puts the suspect spectra of a library into words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.library import Library, number_classes
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.endmembers.library_check import Suspect, find_suspects
from ...core.pixels.holes import interpolate_holes
from ...core.unmixing.almm.subclasses import spaced_members
from .matching import Materials

_FEWEST_BANDS, _COMMON = 2, 0.75  # bands that fewer spectra have are not compared
_LOOKED_AT = 2000  # spectra, on the way to unmixing
_OTHER_UNITS = 20.0  # times the upper quartile of brightness; snow is less, and percent is more


def examine(library: Library, values: Array) -> tuple[Array, dict[int, str]]:
    """The library's `values` (bands, spectra) as they were compared, and what each suspect spectrum looks like."""
    usable, spectra = _comparable(values, library)
    findings = {index: tr("empty: it has too few of the bands") for index in np.flatnonzero(~usable).tolist()}
    return spectra, {**findings, **_suspects(library, spectra, usable)}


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


def _comparable(values: Array, library: Library) -> tuple[Array, Array]:
    """Which spectra have enough of the common bands; and all spectra on those, with their gaps bridged."""
    values = values[np.isfinite(values).mean(axis=1) >= _COMMON]
    if len(values) < _FEWEST_BANDS:
        raise AlmmError(
            tr(
                "The spectra of {file} share too few bands with each other or the image to be compared.",
                file=library.source,
            )
        )
    usable = np.asarray(np.isfinite(values).mean(axis=0) >= 0.5)
    return usable, interpolate_holes(np.where(usable, values, 0))


def _suspects(library: Library, spectra: Array, usable: Array) -> dict[int, str]:
    indices = np.flatnonzero(usable).tolist()
    names, (classes, labels) = (
        [library.names[i] for i in indices],
        number_classes([library.classes[i] for i in indices]),
    )
    found = find_suspects(spectra[:, usable], labels)
    return {indices[index]: describe(suspect, names, classes) for index, suspect in found.items()}
