"""A bounded sample of each class's pixels, spread evenly over its features."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.library import number_classes
from ....common.progress import Progress
from ....common.translation import listed, tr
from ....formats import limits
from .feature_pixels import FeaturePixels

MOST_PER_CLASS = 5000  # far more than a class's mean and its variability need
MOST_VALUES = 2**23  # spectra times bands: 64 MB in memory, and about 150 MB as CSV


def sample_classes(
    batches: Iterable[FeaturePixels], labels: Sequence[str], n_bands: int, most: int, seed: int, progress: Progress
) -> tuple[Array, Array]:
    """The spectra (D, n) and the index of each one's feature. `labels` has the features' classes."""
    names, numbers = number_classes(labels)
    sample, capped = _Sample(numbers, n_bands, most, seed), 0
    for pixels in batches:
        sample.add(pixels)
        capped += pixels.capped
        if np.count_nonzero(sample.offered) > limits.MAX_CLASSES:
            raise AlmmError(
                tr(
                    "The features have {count} classes, and a library may have {limit}. Choose a class field that "
                    "names their material.",
                    count=len(names),
                    limit=limits.MAX_CLASSES,
                )
            )
    if capped:
        progress.info(tr("{count} large polygons are capped at {most} pixels each.", count=capped, most=most))
    if large := [f"{name} ({count})" for name, count in zip(names, sample.offered) if count > sample.most]:
        progress.info(
            tr(
                "To keep the library small, each of these classes gives a random sample of {most} pixels, spread "
                "evenly over its features: {classes}.",
                most=sample.most,
                classes=listed(large),
            )
        )
    return sample.take()


class _Sample:
    """Takes one pixel of every feature of a class, then a second of each, and so on until the class is full."""

    def __init__(self, classes: Array, n_bands: int, most_per_feature: int, seed: int) -> None:
        """`classes` has each feature's class number."""
        self._classes, self._generator = classes, np.random.default_rng([seed, 6])
        self._room = min(limits.MAX_SPECTRA, MOST_VALUES // n_bands)
        self.most = min(max(MOST_PER_CLASS, most_per_feature), self._room)  # per class; it falls as the room fills
        self.offered = np.zeros(int(classes.max(initial=0)) + 1, dtype=np.int64)
        self._kept: dict[int, tuple[Array, Array, Array]] = {}  # a class's turns, owners and values (n, D)

    def add(self, pixels: FeaturePixels) -> None:
        owners, classes = pixels.owners, self._classes[pixels.owners]
        self.offered += np.bincount(classes, minlength=len(self.offered))
        while self.most > 1 and (excess := np.minimum(self.offered, self.most).sum() - self._room) > 0:
            self.most = max(1, self.most - math.ceil(excess / np.count_nonzero(self.offered)))
        # The whole part of a pixel's turn is its place in its feature, shuffled; the rest is a lot among the features.
        turns = self._generator.random(len(owners))
        turns[np.lexsort((turns, owners))] = np.arange(len(owners)) - np.searchsorted(owners, owners)
        turns += self._generator.random(len(owners))
        too_full = [number for number, kept in self._kept.items() if len(kept[0]) > self.most]
        for number in sorted({*classes.tolist(), *too_full}):
            earlier = self._kept.get(number, (turns[:0], owners[:0], pixels.values.T[:0]))
            own = np.flatnonzero(classes == number)
            all_turns = np.concatenate([earlier[0], turns[own]])
            taken = np.sort(np.argsort(all_turns)[: self.most])
            old, new = taken[taken < len(earlier[0])], own[taken[taken >= len(earlier[0])] - len(earlier[0])]
            self._kept[number] = (
                all_turns[taken],
                np.concatenate([earlier[1][old], owners[new]]),
                np.concatenate([earlier[2][old], pixels.values.T[new]]),
            )

    def take(self) -> tuple[Array, Array]:
        """The values (D, n) and their owners (n,), in the features' order. It empties the sample."""
        _, owners, values = map(np.concatenate, zip(*self._kept.values()))
        self._kept.clear()
        order = np.argsort(owners, kind="stable")
        return values[order].T, owners[order]
