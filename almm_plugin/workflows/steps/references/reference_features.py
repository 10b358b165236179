"""Scores an abundance raster against labels or fractions at points and polygons."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.library import number_classes
from ....common.progress import Progress
from ....common.translation import tr
from ....core.evaluation.metrics import pair_by_name
from ....formats.vectors.features import FeatureSet
from ..images.feature_pixels import FeaturePixels, read_under
from ..images.raster_image import RasterSource
from .class_labels import labelled
from .reference_raster import band_names
from .scoring import Scores, as_fractions, count_magnitudes, pair_fractions, score_fractions, score_labels, whole_of

_MOST_PER_FEATURE = 10_000
_FRACTION_WORDS = re.compile(r"^(fraction|frac|cover)[ _]+|[ _]+(fraction|frac|cover|percent|pct)$", re.IGNORECASE)


def score_labelled(abundances: RasterSource, features: FeatureSet, field: str, progress: Progress) -> Scores:
    """Each feature counts by its valid pixels. A large polygon is sampled."""
    features, labels = labelled(features, field, progress, band_names(abundances.raster))
    (classes, numbers), mapped = number_classes(labels), band_names(abundances.raster)
    counts = np.zeros((len(classes), len(mapped)))
    for pixels in _read(abundances, features, progress):
        whole = ~np.isnan(pixels.values).any(axis=0)
        cells = numbers[pixels.owners] * len(mapped) + pixels.values.argmax(axis=0)
        counts += np.bincount(cells[whole], pixels.weights[whole], counts.size).reshape(counts.shape)
    # Each cell of that confusion matrix is scored as one pure pixel that weighs as much as all of its own.
    rows, columns = np.nonzero(counts)
    block, names = (np.eye(len(mapped))[:, columns], rows + 1.0), dict(enumerate(classes, 1))
    return score_labels(lambda: [block], names.get, mapped, features.name, counts[rows, columns])


def score_fraction_fields(
    abundances: RasterSource, features: FeatureSet, fields: Sequence[str], sums: str, progress: Progress
) -> Scores:
    """Every feature counts once."""
    estimate, truth, paired, membership = fractions_at(abundances, features, fields, sums, progress)
    block = estimate if membership is None else membership @ estimate, truth
    return score_fractions(lambda: [block], paired, features.name)


def fractions_at(
    abundances: RasterSource, features: FeatureSet, fields: Sequence[str], sums: str, progress: Progress
) -> tuple[Array, Array, Scores, Array | None]:
    """The estimate (P, n), the truth (fields, n), their pairing, and the classes in each sum (fields, P) if any.

    `sums` is as `a + b; c`, a part per field.
    """
    truth, mapped = _fractions(features, fields, progress), band_names(abundances.raster)
    membership = _parse_sums(sums, mapped, len(fields)) if sums.strip() else None
    estimate, is_used = feature_means(abundances, features, progress)
    truth = truth[:, is_used]
    if membership is None:
        names = [field if field in mapped else _FRACTION_WORDS.sub("", field) for field in fields]
        paired = replace(pair_fractions(lambda: [(estimate, truth)], names, mapped), reference=fields)
    else:
        in_order = range(len(fields))
        names = [" + ".join(name for name, member in zip(mapped, row) if member) for row in membership]
        paired = Scores(fields, names, dict(zip(in_order, in_order)), frozenset(in_order))
    return estimate, truth, paired, membership


def feature_means(abundances: RasterSource, features: FeatureSet, progress: Progress) -> tuple[Array, Array]:
    """The mean abundances (P, n) of the features that have pixels, and which those are."""
    estimate = np.zeros((abundances.raster.n_bands, len(features.features)))
    is_used = np.zeros(len(features.features), dtype=bool)
    for pixels in _read(abundances, features, progress):
        owners, starts, counts = np.unique(pixels.owners, return_index=True, return_counts=True)
        if len(owners):
            estimate[:, owners], is_used[owners] = np.add.reduceat(pixels.values, starts, axis=1) / counts, True
    return estimate[:, is_used], is_used


def chosen_fields(
    features: FeatureSet, abundances: RasterSource, label: str | None, given: Sequence[str] | str | None
) -> tuple[str | None, list[str]]:
    """The class field and the fraction fields. They are guessed for a user who names none."""
    fields = [name for name in given.split(";") if name] if isinstance(given, str) else list(given or [])
    if label or fields:
        return label, fields
    mapped = band_names(abundances.raster)
    label = next((name for name in features.fields if name.casefold() == "class"), None)
    stems = [_FRACTION_WORDS.sub("", name) for name in features.fields]
    fractions = [features.fields[index] for index in sorted(pair_by_name(stems, mapped))]
    if not (label or fractions):
        raise AlmmError(
            tr(
                "Choose the field of {name} that holds classes, or those that hold fractions. It has: {fields}.",
                name=features.name,
                fields=", ".join(features.fields),
            )
        )
    return label, fractions


def _read(abundances: RasterSource, features: FeatureSet, progress: Progress) -> Iterator[FeaturePixels]:
    encoding = replace(abundances.encoding, fill="none")  # equal shares are an answer, not fill
    return read_under(features, abundances.raster.grid, abundances, encoding, _MOST_PER_FEATURE, 0, progress)


def _parse_sums(text: str, mapped: Sequence[str], n_fields: int) -> Array:
    parts = [part for part in text.split(";") if part.strip()]
    terms = [[part] if pair_by_name([part.strip()], mapped) else part.split("+") for part in parts]
    known = [name.casefold() for name in mapped]
    if len(parts) != n_fields or not all(term.strip().casefold() in known for part in terms for term in part):
        raise AlmmError(
            tr(
                "'{text}' does not give one sum of classes for each of the {count} fraction fields. "
                "Write it as 'tree + grass; roof', with these classes: {classes}.",
                text=text,
                count=n_fields,
                classes=", ".join(mapped),
            )
        )
    return np.array([np.isin(known, [term.strip().casefold() for term in part]) for part in terms], dtype=np.float64)


def _fractions(features: FeatureSet, fields: Sequence[str], progress: Progress) -> Array:
    """(fields, features), from 0 to 1. A value with a percent sign has no say in what the others are out of."""
    truth = np.array([features.numbers(field) for field in fields])
    has_sign = np.array([["%" in str(value) for value in features.column(field)] for field in fields], dtype=bool)
    whole = whole_of(count_magnitudes(truth[~has_sign]), progress)
    return np.where(has_sign, as_fractions(truth, 1), as_fractions(truth, whole))
