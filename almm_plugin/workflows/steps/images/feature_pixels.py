"""The pixels under points and polygons, and what is wrong with the features that have none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.progress import Progress
from ....common.translation import listed, tr
from ....core.pixels.encoding import Encoding
from ....core.pixels.scattered import read_scattered
from ....core.pixels.source import PixelSource
from ....formats.rasters.grid import Grid
from ....formats.vectors.features import FeatureSet
from ....formats.vectors.locating import locate

_OVERSAMPLING = 4  # a polygon may lie partly on nodata
_BATCH_VALUES = 2**22
_INDICES_PER_PIXEL = 12  # what finding and sorting a pixel takes, beside its values


@dataclass(frozen=True)
class FeaturePixels:
    """All that some features contribute, in the features' order."""

    values: Array  # (D, n), valid pixels only
    owners: Array  # (n,), each pixel's index among the features
    weights: Array  # (n,), how many of its feature's valid pixels each stands for
    capped: int  # features that had more pixels than they may contribute


def read_under(
    features: FeatureSet, grid: Grid, source: PixelSource, encoding: Encoding, most: int, seed: int, progress: Progress
) -> Iterator[FeaturePixels]:
    """In batches of bounded size. At most `most` pixels per feature, drawn at random from larger ones."""
    generator, count = np.random.default_rng([seed, 5]), len(features.features)
    stands_for, is_used = np.zeros(count), np.zeros(count, dtype=bool)
    batch, outside, capped, waiting = [], [], 0, 0
    for index, (rows, columns, area) in enumerate(locate(features, grid)):
        progress.advance(index / count)
        picks: Array = np.arange(len(rows))
        if len(rows) > most:
            picks, capped = generator.choice(len(rows), min(len(rows), _OVERSAMPLING * most), replace=False), capped + 1
        batch.append(np.array([rows[picks], columns[picks], np.full(len(picks), index)]))
        stands_for[index], waiting = area * len(rows) / max(len(picks), 1), waiting + len(picks)
        if not len(rows):
            outside.append(index)
        if waiting * (len(encoding.bands) + _INDICES_PER_PIXEL) >= _BATCH_VALUES or index == count - 1:
            rows, columns, owner = np.hstack(batch)
            read = read_scattered(source, encoding, rows, columns, progress.part(index / count, index / count))
            valid = np.flatnonzero(~np.isnan(read).all(axis=0))
            stands_for *= np.maximum(np.bincount(owner[valid], minlength=count) / most, 1)
            valid = valid[np.arange(len(valid)) - np.searchsorted(owner[valid], owner[valid]) < most]
            is_used[owner[valid]] = True
            read = read[:, valid]
            yield FeaturePixels(read, owner[valid], stands_for[owner[valid]], capped)
            batch, capped, waiting = [], 0, 0
    is_used[outside] = True
    _account(features, grid, outside, np.flatnonzero(~is_used).tolist(), progress)


def _account(
    features: FeatureSet, grid: Grid, outside: Sequence[int], on_nodata: Sequence[int], progress: Progress
) -> None:
    counts = {"all": len(features.features), "outside": len(outside), "nodata": len(on_nodata)}
    used = counts["all"] - len(outside) - len(on_nodata)
    if not features.features:
        raise AlmmError(tr("{name} has no features. Check its selection and its filter.", name=features.name))
    if not used:
        raise AlmmError(
            tr(
                "None of the {all} features of {name} lies on a valid pixel: {outside} are outside the image and "
                "{nodata} on nodata. {remedy}",
                name=features.name,
                remedy=_remedy(features, grid) if not on_nodata else tr("Check the selection and the mask."),
                **counts,
            )
        )
    progress.info(tr("Features: {used} of {all} used.", used=used, **counts))
    unplaced = [index for index in outside if not features.features[index].wkb]
    for lost, message in (
        (unplaced, tr("{count} features have no geometry or coordinates (ids {ids}).")),
        (sorted({*outside} - {*unplaced}), tr("{count} features lie outside the image (ids {ids}).")),
        (on_nodata, tr("{count} features lie on nodata or masked pixels (ids {ids}).")),
    ):
        if lost:
            progress.warn(message.format(count=len(lost), ids=listed([features.features[index].id for index in lost])))


def _remedy(features: FeatureSet, grid: Grid) -> str:
    if not grid.crs:
        return tr("The image has no CRS, so the features must be in its own coordinates. Set its CRS if they are not.")
    if not features.crs:
        return tr(
            "The features have no CRS, and were taken to be in the image's. Set their CRS, or in a table of degrees "
            "call the columns lon and lat."
        )
    return tr("Check the selection and the CRS of both.")
