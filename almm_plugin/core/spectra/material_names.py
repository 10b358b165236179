"""Tells from their names which spectra of a library are samples of one material."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array

_CODE = re.compile(r"[\s_][^\s_]*\d|\d|\(")  # a word with a digit, a digit, or a remark
_PLACEHOLDERS = {"endmember", "spectrum", "spectra", "spec", "sample", "class", "material", "profile", "column"}
_SHORTEST = 3  # letters


class MaterialNames:
    """Classes decide where the library has them. Otherwise a material is a name without its sample's code, so that
    "Alunite GDS82", "Alunite HS295" and "Alunite_K CU98" are alike, and "red tile 1" and "red sand 1" are not."""

    def __init__(self, names: Sequence[str], classes: Sequence[str]) -> None:
        keys = [_words(name) for name in names] if tuple(names) == tuple(classes) else [(own,) for own in classes]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self._keys, self._numbers = list(numbers), np.array([numbers[key] for key in keys], np.intp)

    def like(self, index: int) -> Array:
        """Which spectra are of the material of spectrum `index`, or of a variety of it."""
        own = self._keys[self._numbers[index]]
        return np.array([key[: len(own)] == own[: len(key)] for key in self._keys])[self._numbers]


def _words(name: str) -> tuple[str, ...]:
    stem = _CODE.split(name.casefold(), maxsplit=1)[0]
    words = tuple(re.findall(r"[^\W_]+", stem))
    # In "endmember 2" or "A2", the number is all that names the material.
    return (name,) if len("".join(words)) < _SHORTEST or " ".join(words) in _PLACEHOLDERS else words
