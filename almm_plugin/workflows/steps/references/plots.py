"""References of any kind as plots: the mapped abundances and the true fractions at a number of places."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.library import number_classes
from ....common.progress import Progress
from ....common.translation import listed, tr
from ....core.evaluation.calibration import FEWEST_PLOTS, Plots
from ....formats.vectors.features import FeatureSet
from ..images.raster_image import RasterSource
from .class_labels import labelled
from .reference_features import feature_means, fractions_at
from .reference_raster import RasterReference, band_names
from .scoring import Scores, demand_overlap, log_pairing, score_labels

_MOST_PLOTS = 20_000


def plots_of_raster(reference: RasterReference, progress: Progress) -> tuple[Plots, list[str]]:
    """Its pixels, or an even sample of many. The list names the reference classes."""
    paired, step, seen = reference.pairing(), 1, 0
    kept, places = np.zeros((0, 0)), np.zeros(0, np.int64)
    for estimate, truth in reference.blocks():
        both = np.isfinite(estimate).all(axis=0) & np.isfinite(truth).any(axis=0)
        values, own = np.vstack([estimate[:, both], truth[:, both]]), seen + np.arange(both.sum(), dtype=np.int64)
        kept, places = np.hstack([kept, values]) if seen else values, np.concatenate([places, own])
        seen += len(own)
        while np.count_nonzero(places % step == 0) > _MOST_PLOTS:
            step *= 3  # an odd step does not fall in with the columns as often
        kept, places = kept[:, places % step == 0], places[places % step == 0]
    demand_overlap(seen, reference.path)
    estimate, truth = kept[: len(paired.mapped)], kept[len(paired.mapped) :]
    if reference.is_class_map:
        names = [reference.class_name(int(number)) for number in truth[0]]
        truth = _as_pure(names, paired, progress)
    return _paired_plots(estimate, truth, paired, progress)


def plots_of_labels(
    abundances: RasterSource, features: FeatureSet, field: str, progress: Progress
) -> tuple[Plots, list[str]]:
    """Each feature is taken as wholly of its class."""
    mapped = band_names(abundances.raster)
    features, labels = labelled(features, field, progress, mapped)
    estimate, is_used = feature_means(abundances, features, progress)
    names = [label for label, used in zip(labels, is_used) if used]
    classes, numbers = number_classes(names)
    scores = score_labels(lambda: [(estimate, numbers + 1.0)], dict(enumerate(classes, 1)).get, mapped, features.name)
    return _paired_plots(estimate, _as_pure(names, scores, progress), scores, progress)


def plots_of_fractions(
    abundances: RasterSource, features: FeatureSet, fields: Sequence[str], sums: str, progress: Progress
) -> tuple[Plots, list[str]]:
    estimate, truth, paired, membership = fractions_at(abundances, features, fields, sums, progress)
    if membership is not None and membership.sum(axis=0).max() > 1:
        raise AlmmError(tr("FRACTION_CLASSES has a class in two sums. To calibrate, put each class in one."))
    return _paired_plots(estimate, truth, paired, progress, membership)


def _as_pure(names: Sequence[str | None], paired: Scores, progress: Progress) -> Array:
    """Labels say that every other class is absent, so one that no plot has would vanish from the map."""
    if lacking := [name for band, name in enumerate(paired.mapped) if band not in paired.pairs.values()]:
        raise AlmmError(
            tr(
                "The reference has no label for these mapped classes: {names}. Calibrating would remove them. Add "
                "plots of them, or give fractions in place of labels.",
                names=listed(lacking),
            )
        )
    progress.info(tr("Each label counts as a pure plot, so mixed pixels add to the errors below."))
    truth = np.array([[name == one for name in names] for one in paired.reference], np.float64)
    return np.where(truth.any(axis=0), truth, np.nan)


def _paired_plots(
    estimate: Array, truth: Array, paired: Scores, progress: Progress, membership: Array | None = None
) -> tuple[Plots, list[str]]:
    log_pairing(paired, progress)
    pairs = sorted(paired.pairs.items(), key=lambda pair: pair[1])
    rows, bands = [row for row, _ in pairs], [band for _, band in pairs]
    truth, names = truth[rows], [paired.mapped[band] for band in bands]
    membership = np.eye(len(estimate))[bands] if membership is None else membership
    is_whole = np.isfinite(estimate).all(axis=0) & np.isfinite(truth).any(axis=0)
    if Plots(estimate[:, is_whole], truth[:, is_whole], membership).sums_to_one:
        is_whole &= estimate.any(axis=0)
    counts = np.isfinite(truth[:, is_whole]).sum(axis=1)
    if few := [f"{name} ({count})" for name, count in zip(names, counts) if count < FEWEST_PLOTS]:
        raise AlmmError(
            tr(
                "Calibrating needs at least {fewest} plots on valid pixels, and these classes have fewer: {names}. Add "
                "plots; 50 is a good number.",
                fewest=FEWEST_PLOTS,
                names=listed(few),
            )
        )
    return Plots(estimate[:, is_whole], truth[:, is_whole], membership), names
