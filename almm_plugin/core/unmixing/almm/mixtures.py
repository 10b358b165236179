"""Random mixtures of library spectra, whose abundances are known."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array

_MOST_PARTS = 4


def mix(spectra: Array, labels: Array, count: int, generator: np.random.Generator) -> tuple[Array, Array]:
    """Pixels (D, count) and abundances (P, count): one spectrum each from one to four classes, in any proportions."""
    sizes = np.bincount(labels)
    most = min(len(sizes), _MOST_PARTS)
    classes = np.argsort(generator.random((len(sizes), count)), axis=0)[:most]
    parts = generator.exponential(size=(most, count)) * (
        np.arange(most)[:, None] <= generator.integers(most, size=count)
    )
    parts /= parts.sum(axis=0)
    members = np.argsort(labels, kind="stable")[
        (np.cumsum(sizes) - sizes)[classes] + generator.integers(sizes[classes])
    ]
    pixels, abundances = np.zeros((len(spectra), count)), np.zeros((len(sizes), count))
    for own_class, member, part in zip(classes, members, parts):
        pixels += spectra[:, member] * part
        abundances[own_class, np.arange(count)] = part
    return pixels, abundances
