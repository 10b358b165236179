"""Columns that hold the spread of a spectrum, and are no spectra themselves."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..spectra import field_key

MEANS = frozenset({"mean", "average", "avg", "median"})
_SPELT_OUT = re.compile(
    r"\b(?:standard ?(?:deviation|dev|error)s?|std? ?dev\w*|std ?err\w*"
    r"|standardabweichung|\u00e9cart type|uncertainty)\b"
)
_SHORT = frozenset({"sd", "std", "sigma", "\u03c3", "error", "err", "variance"})
_FILLERS = MEANS | {"reflectance", "refl", "of", "percent"}


def mentions_deviation(text: str) -> bool:
    key = field_key(text)
    return bool(_SPELT_OUT.search(key) or {"sd", "std"} & set(key.split()))


def find_deviations(headings: Sequence[str]) -> list[bool]:
    """'Spectralon std' may be a spectrum, so a short word counts only alone or beside its spectrum: oak, oak_sd."""
    keys = [field_key(heading) for heading in headings]
    words = [set(key.split()) - _FILLERS for key in keys]
    known = {frozenset(), *map(frozenset, words)}
    return [
        bool(_SPELT_OUT.search(key)) or (bool(own & _SHORT) and frozenset(own - _SHORT) in known)
        for key, own in zip(keys, words)
    ]
