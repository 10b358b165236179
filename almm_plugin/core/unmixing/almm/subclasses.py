"""Splits the widest classes of a library into sub-classes."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array

_LLOYD_STEPS = 5
_NEGLIGIBLE = 1e-12  # scatter, for spectra whose RMS is 1


def group_means(spectra: Array, groups: Array) -> Array:
    """The mean (D, groups) of the `spectra` (D, n) in each group. No group may be empty."""
    counts = np.bincount(groups)
    return np.array([np.bincount(groups, band) for band in spectra]) / counts


def split_classes(spectra: Array, labels: Array, n_splits: int) -> list[Array]:
    """Each spectrum's sub-class after 0, 1, ... `n_splits` splits. Each halves the group with the most scatter."""
    weights = 1 / np.bincount(labels)[labels]

    def scatter(members: Array) -> float:
        own = spectra[:, members]
        return float(weights[members] @ np.sum((own - own.mean(axis=1, keepdims=True)) ** 2, axis=0))

    scatters = [scatter(labels == label) for label in range(labels.max() + 1)]
    history = [labels]
    for _ in range(n_splits):
        groups, widest = history[-1].copy(), int(np.argmax(scatters))
        if scatters[widest] > _NEGLIGIBLE:
            members = np.flatnonzero(groups == widest)
            groups[members[_halve(spectra[:, members])]] = len(scatters)
            scatters[widest] = scatter(groups == widest)
            scatters.append(scatter(groups == len(scatters)))
        history.append(groups)
    return history


def _halve(spectra: Array) -> Array:
    """Two-means, started from the spectrum farthest from the mean. True for the half without the first spectrum."""
    centred = spectra - spectra.mean(axis=1, keepdims=True)
    direction = centred[:, np.argmax(np.sum(centred**2, axis=0))]
    for _ in range(_LLOYD_STEPS):
        direction = centred @ (direction @ centred)
        direction /= np.linalg.norm(direction)
    side = direction @ centred > 0
    for _ in range(_LLOYD_STEPS):
        one, other = centred[:, side].mean(axis=1), centred[:, ~side].mean(axis=1)
        side = (one - other) @ centred > (one @ one - other @ other) / 2
    return side != side[0]
