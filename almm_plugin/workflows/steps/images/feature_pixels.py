"""The pixels under points and polygons, and what is wrong with the features that have none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.progress import Progress
from ....common.translation import listed, tr
from ....core.pixels.encoding import Encoding
from ....core.pixels.scattered import read_scattered
from ....core.pixels.source import PixelSource
from ....formats.rasters.grid import Grid
from ....formats.vectors.features import FeatureSet, locate

_OVERSAMPLING = 4  # a polygon may lie partly on nodata
_BATCH_VALUES = 2**22


@dataclass(frozen=True)
class FeaturePixels:
    values: Array  # (D, n), valid pixels only
    owners: Array  # (n,), each pixel's index among the features
    weights: Array  # (n,), how many of its feature's valid pixels each stands for
    capped: int  # features that had more pixels than they may contribute


def read_under(
    features: FeatureSet, grid: Grid, source: PixelSource, encoding: Encoding, most: int, seed: int, progress: Progress
) -> FeaturePixels:
    """At most `most` pixels per feature, drawn at random from larger ones."""
    generator = np.random.default_rng([seed, 5])
    values, owners, batch, outside, capped, waiting = [], [], [], [], 0, 0
    stands_for = np.zeros(len(features.features))
    for index, (rows, columns, area) in enumerate(locate(features, grid)):
        progress.advance(index / len(features.features))
        picks: Array = np.arange(len(rows))
        if len(rows) > most:
            picks, capped = generator.choice(len(rows), min(len(rows), _OVERSAMPLING * most), replace=False), capped + 1
        batch.append(np.array([rows[picks], columns[picks], np.full(len(picks), index)]))
        stands_for[index], waiting = area * len(rows) / max(len(picks), 1), waiting + len(picks)
        if not len(rows):
            outside.append(index)
        if waiting * len(encoding.bands) >= _BATCH_VALUES or index == len(features.features) - 1:
            rows, columns, owner = np.hstack(batch)
            done = index / len(features.features)
            read = read_scattered(source, encoding, rows, columns, progress.part(done, done))
            valid = np.flatnonzero(~np.isnan(read).all(axis=0))
            stands_for *= np.maximum(np.bincount(owner[valid], minlength=len(stands_for)) / most, 1)
            valid = valid[np.arange(len(valid)) - np.searchsorted(owner[valid], owner[valid]) < most]
            values.append(read[:, valid])
            owners.append(owner[valid])
            batch, waiting = [], 0
    found = np.concatenate([np.zeros(0, np.intp), *owners])
    _account(features, outside, sorted(set(range(len(features.features))) - {*outside, *found.tolist()}), progress)
    return FeaturePixels(np.hstack(values), found, stands_for[found], capped)


def _account(features: FeatureSet, outside: Sequence[int], on_nodata: Sequence[int], progress: Progress) -> None:
    counts = {"all": len(features.features), "outside": len(outside), "nodata": len(on_nodata)}
    used = counts["all"] - len(outside) - len(on_nodata)
    if not used:
        raise AlmmError(
            tr(
                "None of the {all} features of {name} lies on a valid pixel: {outside} are outside the image and "
                "{nodata} on nodata. Check the selection and the CRS of both.",
                name=features.name,
                **counts,
            )
        )
    progress.info(tr("Features: {used} of {all} used.", used=used, **counts))
    for lost, message in (
        (outside, tr("{count} features lie outside the image (ids {ids}).")),
        (on_nodata, tr("{count} features lie on nodata or masked pixels (ids {ids}).")),
    ):
        if lost:
            progress.warn(message.format(count=len(lost), ids=listed([features.features[index].id for index in lost])))


def labelled(features: FeatureSet, field: str, progress: Progress) -> tuple[FeatureSet, list[str]]:
    """The features that have a value in `field`, and those values as text."""
    labels = [_text(value) for value in features.column(field)]
    kept = [feature for feature, label in zip(features.features, labels) if label]
    if features.features and not kept:
        raise AlmmError(tr("The field '{field}' of {name} is empty. Choose another.", field=field, name=features.name))
    if len(kept) < len(labels):
        progress.warn(tr("{count} features have no class and are left out.", count=len(labels) - len(kept)))
    return replace(features, features=kept), [label for label in labels if label]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None or value != value or not str(value).strip() else str(value)
