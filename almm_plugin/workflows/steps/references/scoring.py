"""Scores estimated abundances against a reference, whether that comes as rasters, features or arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.progress import Progress
from ....common.translation import listed, tr
from ....core.evaluation.metrics import FractionScores, count_pairs, pair_by_name, pair_the_rest, squared_distances
from ....formats.limits import MAX_CLASSES

_MAGNITUDES = (-0.5, 2.0, 200.0, 20_000.0)  # estimated fractions may pass 0 and 1 a little
# Each call gives the blocks anew, as (estimate (P, n), truth), with NaN for nodata.
Blocks = Callable[[], Iterable[tuple[Array, Array]]]


@dataclass
class Scores:
    reference: Sequence[str]
    mapped: Sequence[str]
    pairs: dict[int, int]  # reference index to mapped index
    by_name: frozenset[int]  # the reference classes that were paired by name
    confusion: Array = field(default_factory=lambda: np.zeros((0, 0), np.int64))
    fractions: FractionScores | None = None

    @property
    def armse(self) -> float | None:
        return self.fractions.armse if self.fractions else None

    @property
    def mae(self) -> float | None:
        """Over the paired classes."""
        return float(np.nanmean(self.fractions.per_class()["mae"])) if self.fractions else None

    @property
    def oa(self) -> float | None:
        """In percent. A pixel of a reference class that has no partner counts as wrong."""
        total = self.confusion.sum()
        return float(100 * sum(self.confusion[pair] for pair in self.pairs.items()) / total) if total else None

    def pairing(self) -> list[tuple[str, str, str]]:
        """Each reference class, its partner, and how they were paired."""
        return [
            (name, self.mapped[self.pairs[index]], tr("by name") if index in self.by_name else tr("by best assignment"))
            if index in self.pairs
            else (name, "", tr("no partner"))
            for index, name in enumerate(self.reference)
        ]


def log_pairing(scores: Scores, progress: Progress) -> None:
    pairs = [f"{theirs} = {ours} ({how})" for theirs, ours, how in scores.pairing() if ours]
    progress.info(tr("Pairing of reference and mapped classes: {pairs}.", pairs=listed(pairs, 30)))
    if unpaired := [theirs for theirs, ours, _ in scores.pairing() if not ours]:
        progress.warn(
            tr("These reference classes have no partner among the abundances: {names}.", names=listed(unpaired))
        )


def count_magnitudes(truth: Array) -> Array:
    """How many values are below 0, and how many lie in each range between the `_MAGNITUDES`."""
    known = truth[~np.isnan(truth) & (truth != 0)]
    return np.bincount(np.searchsorted(_MAGNITUDES, known), minlength=len(_MAGNITUDES) + 1)


def whole_of(counts: Array, progress: Progress) -> float:
    """What a reference's fractions are out of: 1, 100 or 10000. A few stray values do not decide it."""
    ranges, index = counts[1:-1], _usual_magnitude(counts)
    if index:
        progress.info(tr("The reference's fractions are taken as out of {whole:g}.", whole=100**index))
    if stray := counts.sum() - ranges[: index + 1].sum():
        progress.warn(tr("{count} values of the reference are no fractions, and are taken as nodata.", count=stray))
    return 100.0**index


def whole_of_estimate(counts: Array, progress: Progress) -> float:
    """Other programs write abundances in percent too. Unconstrained methods pass 1, but not in most of a map."""
    ranges = counts[1:-1]
    index = 0 if ranges[0] >= ranges.sum() / 2 else _usual_magnitude(counts)
    if index:
        progress.warn(
            tr("The abundances are taken as out of {whole:g}. The errors are fractions of 1.", whole=100**index)
        )
    return 100.0**index


def _usual_magnitude(counts: Array) -> int:
    return int(np.argmax(np.cumsum(counts[1:-1]) >= 0.8 * counts[1:-1].sum()))


def as_fractions(truth: Array, whole: float) -> Array:
    return np.where((truth > _MAGNITUDES[0]) & (truth <= _MAGNITUDES[1] * whole), truth / whole, np.nan)


def as_fraction_maps(truth: Array, whole: float, n_mapped: int) -> Array:
    """In a map of all classes, a pixel with none of any is fill."""
    fractions = as_fractions(truth, whole)
    if len(fractions) >= max(2, n_mapped):
        fractions[:, ~fractions.any(axis=0)] = np.nan
    return fractions


def pair_fractions(blocks: Blocks, reference: Sequence[str], mapped: Sequence[str]) -> Scores:
    """The pairing alone, in the order of the mapped classes. The truth is (R, n) fractions."""
    pairs = named = pair_by_name(reference, mapped)
    if len(named) < min(len(reference), len(mapped)):
        costs = sum((squared_distances(*block) for block in blocks()), np.zeros((len(reference), len(mapped))))
        pairs = pair_the_rest(named, costs)
    return Scores(reference, mapped, dict(sorted(pairs.items(), key=lambda pair: pair[1])), frozenset(named))


def score_fractions(
    blocks: Blocks, paired: Scores, source: str, watch: Callable[[Array], None] | None = None
) -> Scores:
    """`watch` sees each block's differences, in the order of the pairs."""
    reference, mapped, pairs = paired.reference, paired.mapped, paired.pairs
    fractions, confusion = FractionScores(len(pairs)), np.zeros((len(reference), len(mapped)), np.int64)
    for estimate, truth in blocks():
        ours, theirs = estimate[list(pairs.values())], truth[list(pairs)]
        fractions.add(ours, theirs)
        if len(reference) > 1:
            both = ~np.isnan(estimate).any(axis=0) & ~np.isnan(truth).any(axis=0)
            # Where the reference leaves more unexplained than its largest class, the largest is not known.
            both = both & (truth.max(axis=0) >= 1 - truth.sum(axis=0))
            confusion += count_pairs(truth[:, both].argmax(axis=0), estimate[:, both].argmax(axis=0), confusion.shape)
        if watch:
            watch(ours - theirs)
    demand_overlap(fractions.count, source)
    return replace(paired, confusion=confusion, fractions=fractions)


def score_labels(
    blocks: Blocks, names: Callable[[int], str | None], mapped: Sequence[str], source: str, weights: Array | None = None
) -> Scores:
    """The truth is (n,) class numbers. `names` gives a number's class, or None if it means unlabelled.

    `weights` (n,) go with a single block.
    """
    rows: dict[int, Array] = {}
    for estimate, truth in blocks():
        both = ~np.isnan(estimate).any(axis=0) & ~np.isnan(truth)
        numbers, labels = np.unique(truth[both].astype(np.int64), return_inverse=True)
        if len(rows.keys() | set(numbers.tolist())) > MAX_CLASSES:
            raise AlmmError(
                tr("{file} has more than {limit} classes. Choose a class map.", file=source, limit=MAX_CLASSES)
            )
        counts = count_pairs(
            labels,
            estimate[:, both].argmax(axis=0),
            (len(numbers), len(mapped)),
            None if weights is None else weights[both],
        )
        rows.update({number: rows.get(number, 0) + row for number, row in zip(numbers.tolist(), counts)})
    # Without names, 0 is a class only where the numbers start from it: 1 to P leaves it for unlabelled pixels.
    if names(0) == "0" and max(rows, default=0) >= len(mapped):
        rows.pop(0, None)
    classes = {number: name for number in sorted(rows) if (name := names(number)) is not None}
    demand_overlap(len(classes), source)
    if len(classes) > 20 + 2 * len(mapped) and all(name.isdigit() for name in classes.values()):
        raise AlmmError(
            tr(
                "{file} holds {count} different whole numbers: too many for classes. If they are percent, name the "
                "band after its class.",
                file=source,
                count=len(classes),
            )
        )
    reference, confusion = list(classes.values()), np.array([rows[number] for number in classes])
    named = pair_by_name(reference, mapped)
    return Scores(reference, mapped, pair_the_rest(named, -confusion), frozenset(named), confusion)


def demand_overlap(count: int, source: str) -> None:
    if not count:
        raise AlmmError(
            tr(
                "{file} has no valid value where the abundances have one. Check that both cover the same ground.",
                file=source,
            )
        )
