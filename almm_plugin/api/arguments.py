"""Checks the arguments that are no cube and no plain option."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import as_floats
from ..common.dictionary import Dictionary
from ..common.errors import AlmmError
from ..common.library import Library
from ..common.options import Options
from ..common.parameter_kinds import is_unset
from ..common.parameters import BETA
from ..common.progress import Progress
from ..common.translation import shown, tr
from ..formats.dictionary_file import read_dictionary
from .labels import band_names_of, classes_of, leading, wavelengths_of


def as_progress(progress: Any) -> Progress:
    if not is_unset(progress) and (isinstance(progress, type) or not hasattr(progress, "part")):
        raise AlmmError(tr("progress is {value}. Give an instance of almm.Progress.", value=shown(progress)))
    return progress or Progress()


def as_library(spectra: Any, classes: Any, n_bands: int | None = None) -> Library:
    """`spectra` (bands, n), with an optional class for each."""
    if isinstance(spectra, Library):
        if classes is not None:
            raise AlmmError(tr("A library has classes of its own. Choose them with the class field as you read it."))
        return spectra
    if isinstance(spectra, (str, os.PathLike)):
        raise AlmmError(tr("The spectra are given as the path {file}. Read it with almm.read_library.", file=spectra))
    spectra = leading(spectra)
    values, wavelengths = as_floats(spectra, "endmembers"), wavelengths_of(spectra)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size or (wavelengths is None and n_bands not in (None, len(values))):
        raise AlmmError(
            tr(
                "The spectra have the shape {shape}. Give them bands first, as ({bands}, spectra).",
                shape=values.shape,
                bands=n_bands or "bands",
            )
        )
    classes = classes_of(spectra) if classes is None else classes
    names = [f"endmember {number + 1}" for number in range(values.shape[1])]
    library = Library.from_array(values, names, classes, wavelengths)
    group = replace(library.groups[0], band_names=band_names_of(spectra) or None)
    return replace(library, groups=(group,), source=tr("the library"))


def as_dictionary(given: Any, options: Options, n_bands: int) -> Dictionary | None:
    """A `Dictionary`, its file, or atoms (bands, L) that go with the option BETA."""
    if given is None or isinstance(given, Dictionary):
        return given
    if isinstance(given, (str, os.PathLike)):
        return read_dictionary(Path(given))
    atoms = as_floats(given, "dictionary")
    if atoms.ndim != 2 or len(atoms) != n_bands or not np.isfinite(atoms).all():
        raise AlmmError(
            tr(
                "The atoms have the shape {shape}. Give finite ones, as ({bands}, atoms).",
                shape=atoms.shape,
                bands=n_bands,
            )
        )
    return Dictionary(atoms, options.use(BETA), np.arange(1, n_bands + 1))
