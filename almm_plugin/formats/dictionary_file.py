"""The dictionary file: JSON, described in docs/inputs.md."""

from __future__ import annotations

import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.class_model import ClassModel
from ..common.dictionary import Dictionary
from ..common.errors import AlmmError
from ..common.progress import checkpoint
from ..common.translation import tr
from .json_text import parse_json
from .limits import MAX_BANDS, MAX_DICTIONARY_BYTES
from .text import read_text

FORMAT, VERSION = "almm-dictionary", 2
_PIECES_PER_CHECK = 50_000  # about as many numbers


def write_dictionary(path: Path, dictionary: Dictionary) -> None:
    wavelengths = dictionary.wavelengths
    content = {
        "format": FORMAT,
        "version": dictionary.version,
        "beta": dictionary.beta,
        "provenance": dictionary.provenance,
        "bands": dictionary.bands.tolist(),
        "wavelengths_nm": None if wavelengths is None else wavelengths.tolist(),
        "atoms": dictionary.atoms.T.tolist(),
    }
    if dictionary.class_model is not None:
        content["class_model"] = dictionary.class_model.to_json()
    if dictionary.scale_weight is not None:
        content["scale_weight"] = dictionary.scale_weight
    pieces = json.JSONEncoder(allow_nan=False).iterencode(content)
    with path.open("w", encoding="utf-8") as stream:
        while text := "".join(itertools.islice(pieces, _PIECES_PER_CHECK)):
            checkpoint()
            stream.write(text)
        stream.write("\n")


def read_dictionary(path: Path) -> Dictionary:
    content = parse_json(read_text(path, MAX_DICTIONARY_BYTES), str(path))
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise AlmmError(tr("{file} is not an ALMM dictionary. Make one with 'Learn dictionary'.", file=path))
    version = content.get("version")
    if isinstance(version, (int, float)) and version > VERSION:
        raise AlmmError(
            tr(
                "{file} is a dictionary of version {version}, newer than this plugin reads ({known}). "
                "Update the plugin, or learn the dictionary again.",
                file=path,
                version=version,
                known=VERSION,
            )
        )
    try:
        return _parse(content)
    except ValueError as error:
        raise AlmmError(tr("{file} is damaged: {cause}. Learn the dictionary again.", file=path, cause=error)) from None


def _parse(content: dict[str, Any]) -> Dictionary:
    version, beta, bands = _numbers(content, "version", 0), _numbers(content, "beta", 0), _numbers(content, "bands", 1)
    _demand("version", version in range(1, VERSION + 1))
    _demand("beta", beta > 0)
    _demand("bands", len(bands) and ((bands >= 1) & (bands <= MAX_BANDS) & (bands % 1 == 0)).all())
    _demand("bands", len(np.unique(bands)) == len(bands))
    atoms = np.zeros((0, len(bands))) if content.get("atoms") == [] else _numbers(content, "atoms", 2)
    _demand("atoms", atoms.shape[1] == len(bands))
    wavelengths = None if content.get("wavelengths_nm") is None else _numbers(content, "wavelengths_nm", 1)
    _demand("wavelengths_nm", wavelengths is None or (len(wavelengths) == len(bands) and (wavelengths > 0).all()))
    learned, provenance = content.get("class_model"), content.get("provenance")
    scale_weight = float(_numbers(content, "scale_weight", 0)) if "scale_weight" in content else None
    _demand("scale_weight", (scale_weight or 0) >= 0)
    return Dictionary(
        atoms=np.ascontiguousarray(atoms.T),
        beta=float(beta),
        bands=bands.astype(np.intp),
        wavelengths=wavelengths,
        class_model=None if learned is None else ClassModel.from_json(learned, len(bands)),
        provenance=provenance if isinstance(provenance, dict) else {},
        scale_weight=scale_weight,
    )


def _numbers(content: dict[str, Any], key: str, dimensions: int) -> Array:
    try:
        values = np.array(content.get(key))
    except ValueError:  # rows of unequal length
        values = np.array(None)
    _demand(key, values.dtype.kind in "iuf" and values.ndim == dimensions and (np.abs(values) < 1e100).all())
    return values.astype(np.float64)


def _demand(key: str, holds: object) -> None:
    if not holds:
        raise ValueError(tr("'{key}' is missing or holds the wrong values", key=key))
