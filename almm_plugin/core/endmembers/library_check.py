"""Finds the spectra of a library that look mislabelled, mixed or duplicated, and picks a few to stand for a class.

A distance is the angle between two spectra, with a little of their difference in brightness.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint
from ..numerics.active_set import solve_nonnegative
from ..numerics.blas import product
from ..numerics.matrices import column_dots
from ..unmixing.almm.subclasses import group_means, group_spectra, thin_spectra

_BRIGHTNESS = 0.25  # radians for a factor of e
_COMPARED, _COMPARED_IN_ALL = 100, 2000  # spectra per class, and in all, that each spectrum is held against
_STRAY = 2.0  # times the distance that is usual in its class
_CLOSER = 3.0  # how many times better another class must fit
_ALIEN = np.radians(35)  # no class is so wide; the roofs of a city lie within 25 degrees of most others
_NOTICEABLE = np.radians(2)
_PURE = 0.8  # the share of its own class above which a spectrum is no mixture
_SAME = 5e-4  # of a spectrum's norm
_BATCH = 2000


class Suspect(NamedTuple):
    kind: Literal["mislabelled", "mixed", "duplicated"]
    other: int  # the class that it looks like or is mixed with, or the spectrum that it repeats


def find_suspects(spectra: Array, labels: Array) -> dict[int, Suspect]:
    """By their index among the finite `spectra` (D, n). One spectrum of each class is always left."""
    suspects, sizes = _twins(spectra, labels), np.bincount(labels)
    most = max(2, min(_COMPARED, _COMPARED_IN_ALL // len(sizes)))
    classes = [np.flatnonzero(labels == label) for label in range(len(sizes))]
    distinct = [own for members in classes if len(own := np.setdiff1d(members, list(suspects)))]
    compared = np.concatenate([members[:: -(-len(members) // most)] for members in distinct])
    for members in distinct if len(distinct) > 1 else ():
        if len(members) > 1:
            suspects.update(_strays(spectra, labels, members, compared))
    for members in classes:
        if all(index in suspects for index in members.tolist()):
            del suspects[int(members[0])]
    return dict(sorted(suspects.items()))


def representatives(spectra: Array, most: int) -> Array:
    """The indices of at most so many of one class's `spectra`: the most typical one of each of its groups."""
    groups = group_spectra(spectra, np.zeros(spectra.shape[1], np.intp), most)
    misses = np.linalg.norm(spectra - group_means(spectra, groups)[:, groups], axis=0)
    order = np.lexsort((misses, groups))
    return np.sort(order[np.unique(groups[order], return_index=True)[1]])


def _strays(spectra: Array, labels: Array, members: Array, compared: Array) -> dict[int, Suspect]:
    """Those `members` of one class that lie far from its others, and that another class explains."""
    is_own = labels[compared] == labels[members[0]]
    own, others = compared[is_own], compared[~is_own]
    to_own = np.concatenate(
        [
            np.nanmedian(np.where(some[:, None] == own, np.nan, _distances(spectra[:, some], spectra[:, own])), axis=1)
            for some in np.array_split(members, -(-len(members) // _BATCH))
        ]
    )
    is_stray = (to_own > _STRAY * np.median(to_own)) & (to_own > _NOTICEABLE)
    candidates = np.flatnonzero(is_stray | (to_own > _ALIEN))
    if not len(candidates):
        return {}
    numbers, other_labels = np.unique(labels[others], return_inverse=True)
    other_means, thinned = group_means(spectra[:, others], other_labels), thin_spectra(spectra[:, others], other_labels)
    core, found = spectra[:, members[to_own <= np.median(to_own)]].mean(axis=1), {}
    for index, far, strays in zip(members[candidates].tolist(), to_own[candidates], is_stray[candidates]):
        checkpoint()
        spectrum = spectra[:, index]
        to_others = _distances(spectrum[:, None], spectra[:, others])[0]
        is_alien = far > _ALIEN and far > 2 * _CLOSER * _fit(thinned, spectrum)[1]
        fits = [_fit(np.column_stack([core, mean]), spectrum) for mean in other_means.T] if strays else []
        partner = min(range(len(fits)), key=lambda number: fits[number][1], default=None)
        share, miss = (1.0, np.inf) if partner is None else (fits[partner][0][0], fits[partner][1])
        if partner is not None and 1 - _PURE < share < _PURE and _fit(core[:, None], spectrum)[1] > _CLOSER * miss:
            found[index] = Suspect("mixed", int(numbers[partner]))
        elif is_alien or (strays and far > _CLOSER * to_others.min()):
            found[index] = Suspect(
                "mislabelled", int(labels[others[_distances(spectrum[:, None], spectra[:, others], 0).argmin()]])
            )
    return found


def _distances(left: Array, right: Array, brightness: float = _BRIGHTNESS) -> Array:
    lefts, rights = (np.maximum(np.linalg.norm(side, axis=0), 1e-100) for side in (left, right))
    angles = np.arccos(np.clip(product((left / lefts).T, right / rights), -1, 1))
    return np.hypot(angles, brightness * np.log(lefts[:, None] / rights))


def _fit(endmembers: Array, spectrum: Array) -> tuple[Array, float]:
    """The shares of the best non-negative mixture, and its angle to the spectrum."""
    amounts = solve_nonnegative(product(endmembers.T, endmembers), endmembers.T @ spectrum[:, None])[0][:, 0]
    sine = np.linalg.norm(spectrum - endmembers @ amounts) / max(float(np.linalg.norm(spectrum)), 1e-100)
    return amounts / (amounts.sum() or 1.0), float(np.arcsin(min(float(sine), 1.0)))


def _twins(spectra: Array, labels: Array) -> dict[int, Suspect]:
    """Of equal spectra one is right: the first in the class whose mean they are nearest to."""
    firsts, means, found = _first_twins(spectra), group_means(spectra, labels), {}
    for first in np.flatnonzero(np.bincount(firsts) > 1):
        twins = np.flatnonzero(firsts == first)
        right = int(twins[_distances(spectra[:, [first]], means)[0, labels[twins]].argmin()])
        for index in twins[twins != right].tolist():
            is_same = labels[index] == labels[right]
            found[index] = Suspect("duplicated", right) if is_same else Suspect("mislabelled", int(labels[right]))
    return found


def _first_twins(spectra: Array) -> Array:
    """For each spectrum, the first that equals it. Sorted along a few directions, twins are neighbours."""
    firsts, norms = np.arange(spectra.shape[1]), np.linalg.norm(spectra, axis=0)
    for key in product(np.random.default_rng(0).standard_normal((4, len(spectra))), spectra):
        checkpoint()
        order = np.argsort(key, kind="stable")
        steps = np.diff(spectra[:, order], axis=1)
        runs = np.cumsum(np.concatenate([[True], column_dots(steps, steps) > (_SAME * norms[order[1:]]) ** 2])) - 1
        firsts[order] = np.minimum.reduceat(firsts[order], np.unique(runs, return_index=True)[1])[runs]
    return firsts
