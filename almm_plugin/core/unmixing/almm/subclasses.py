"""Stands in for a large library with the means of groups of its spectra."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ....common.progress import checkpoint

MOST_SPECTRA = 128
_LLOYD_STEPS = 5
_NEGLIGIBLE = 1e-12  # scatter, relative to the spectra's mean square


def group_means(spectra: Array, groups: Array) -> Array:
    """The mean (D, groups) of the `spectra` (D, n) in each group. No group may be empty."""
    counts = np.bincount(groups)
    return np.array([np.bincount(groups, band) for band in spectra]) / counts


def spaced_members(labels: Array, step: int) -> Array:
    """The positions of every `step`th spectrum, and of the first of each class, so that none is lost."""
    return np.union1d(np.arange(0, len(labels), step), np.unique(labels, return_index=True)[1])


def thin_spectra(spectra: Array, labels: Array) -> Array:
    """At most `MOST_SPECTRA`, or one per class, that span about as much as all."""
    some = spaced_members(labels, max(1, len(labels) // (20 * MOST_SPECTRA)))
    return group_means(spectra[:, some], group_spectra(spectra[:, some], labels[some], MOST_SPECTRA))


def group_spectra(spectra: Array, labels: Array, most: int) -> Array:
    """Each spectrum's group, of `most` or of as many as classes. The one with the most scatter is halved in turn."""
    if len(labels) <= most:
        return np.arange(len(labels))

    def scatter(members: Array) -> float:
        own = spectra[:, members]
        return float(np.sum((own - own.mean(axis=1, keepdims=True)) ** 2))

    groups, negligible = labels.copy(), _NEGLIGIBLE * float(np.mean(spectra**2))
    scatters = [scatter(labels == label) for label in range(labels.max() + 1)] if labels.max() + 1 < most else []
    while 0 < len(scatters) < most and max(scatters) > negligible:
        checkpoint()
        widest = int(np.argmax(scatters))
        members = np.flatnonzero(groups == widest)
        groups[members[_halve(spectra[:, members])]] = len(scatters)
        scatters[widest] = scatter(groups == widest)
        scatters.append(scatter(groups == len(scatters)))
    return groups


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
