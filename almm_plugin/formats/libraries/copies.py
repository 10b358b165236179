"""The files of a folder that repeat another, as a text export repeats its measurement."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from .instruments.classes import measurement_name
from .spectra import Spectra

_MOST_COMPARISONS = 10


def find_copies(parts: Sequence[Spectra]) -> set[int]:
    """The files that are another one in a second format. The one that says the most is kept."""
    originals: dict[frozenset[str], list[Spectra]] = {}
    copies = set()
    for index in sorted(range(len(parts)), key=lambda index: _richness(parts[index]), reverse=True):
        part = parts[index]
        namesakes = originals.setdefault(frozenset(_name(part, name) for name in part.names), [])
        if any(_same_spectra(part, other) for other in namesakes[-_MOST_COMPARISONS:]):
            copies.add(index)
        else:
            namesakes.append(part)
    return copies


def _name(part: Spectra, name: str) -> str:
    return measurement_name(name or part.path.stem) if part.is_measurement else name or part.path.stem


def _richness(part: Spectra) -> tuple[int, bool]:
    return len(part.fields.keys() - {"fid"}), part.groups[0].widths is not None


def _same_spectra(first: Spectra, second: Spectra) -> bool:
    ours, theirs = _mean_spectra(first), _mean_spectra(second)
    if ours.keys() != theirs.keys():
        return False
    pairs = [np.array([ours[key], theirs[key]]) for key in ours]
    if first.is_measurement and second.is_measurement:  # only an export has values where the reference is dark
        pairs = [pair[:, np.isfinite(pair).all(axis=0)] for pair in pairs]
    # Text holds fewer digits than a binary file.
    return all(np.allclose(pair[0], pair[1], rtol=1e-5, atol=1e-6, equal_nan=True) for pair in pairs)


def _mean_spectra(part: Spectra) -> dict[tuple[str, int], Array]:
    """By name and band count. Means let an export that has one spectrum twice still match."""
    members: dict[tuple[str, int], list[Array]] = {}
    for group in part.groups:
        for position, spectrum in zip(group.positions, group.values.T):
            members.setdefault((_name(part, part.names[position]), len(spectrum)), []).append(spectrum)
    return {key: np.mean(spectra, axis=0) for key, spectra in members.items()}
