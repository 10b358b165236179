"""The table of cover per class, scene and polygon, and the report that plots it over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...common.arrays import Array
from ...common.library import Library, number_classes
from ...common.translation import listed, tr
from ...formats.colours import class_colours
from ...formats.reports import plots
from ...formats.reports.report import Report
from ...formats.vectors.features import FeatureSet
from ...formats.vectors.vector_writer import Table
from .records import Outcome

_PLOTTED_POLYGONS = 12
_MOSTLY_SEEN = 0.5  # of a polygon's pixels


def polygon_names(area: FeatureSet | None) -> dict[str, str]:
    """By id: each polygon's attribute `name`, or else its first text."""
    if area is None:
        return {}
    named = [index for index, field in enumerate(area.fields) if field.casefold() == "name"]

    def name_of(values: Sequence[object]) -> str:
        texts = [values[index] for index in named] or [value for value in values if isinstance(value, str)]
        return str(texts[0]) if texts and texts[0] is not None else ""

    return {str(feature.id): name_of(feature.values) for feature in area.features}


def cover_table(outcomes: Sequence[Outcome], polygons: Mapping[str, str]) -> Table:
    """`cover` is the mean fraction over the valid pixels, and `seen` their share of all pixels."""
    rows = []
    for outcome in outcomes:
        for key in filter(outcome.sums.__contains__, polygons) if polygons else outcome.sums:
            count, valid, *totals = outcome.sums[key]
            place = [int(key), polygons[key]] if polygons else []
            for name, total in zip(outcome.classes, totals) if count else ():
                area = total * outcome.pixel_area if outcome.pixel_area and valid else None
                measures = total / valid if valid else None, area, int(valid), valid / count
                rows.append([outcome.name, outcome.date, *place, name, *measures])
    place_header = ["polygon", "name"] if polygons else []
    return Table(["scene", "date", *place_header, "class", "cover", "area_m2", "pixels", "seen"], rows)


def series_report(
    folder: str,
    outcomes: Sequence[Outcome],
    failures: Sequence[Outcome],
    library: Library,
    polygons: Mapping[str, str],
    trust: Sequence[str],
) -> Report:
    report, classes = Report(tr("Series"), folder), number_classes(library.classes)[0]
    colours = dict(zip(classes, class_colours(classes, library.given_colours)))
    classes = tuple(name for name in classes if any(name in outcome.classes for outcome in outcomes))
    done = tr("{done} of {all} scenes were unmixed.", done=len(outcomes), all=len(outcomes) + len(failures))
    steps = [tr("Open the map of any date that jumps. Haze, snow and unmasked clouds look like a change in cover.")]
    if undated := [outcome.name for outcome in outcomes if not outcome.date]:
        steps.append(tr("Put a date such as 2023-07-08 into the names of: {names}.", names=listed(undated)))
    report.opening([done, *trust], steps, [f"{outcome.name}: {outcome.error}" for outcome in failures])
    report.heading(tr("Cover over time"))
    keys = [key for key in polygons if any(key in outcome.sums for outcome in outcomes)]
    dated = [outcome for outcome in outcomes if outcome.date] or outcomes
    for key in [None, *(keys[:_PLOTTED_POLYGONS] if len(keys) > 1 else ())]:
        whole = tr("All polygons.") if polygons else tr("Whole scenes.")
        caption = whole if key is None else tr("Polygon {id} {name}", id=key, name=polygons[key])
        caption += " " + tr("Scenes of one date count together. Hollow marks: under half of the pixels were valid.")
        report.figure(caption, plots.over_time, *_over_time(dated, classes, key), classes, [*map(colours.get, classes)])
    if len(keys) > _PLOTTED_POLYGONS:
        report.note(tr("{count} more polygons are in the table.", count=len(keys) - _PLOTTED_POLYGONS))
    report.heading(tr("Cover of each scene (%)"))
    rows = [[one.name, one.date, *(100 * _over_time([one], classes, None)[1][:, 0]).tolist()] for one in outcomes]
    report.table([tr("Scene"), tr("Date"), *classes], rows)
    if warned := [[outcome.name, warning] for outcome in outcomes for warning in outcome.warnings]:
        report.heading(tr("Warnings"))
        report.table([tr("Scene"), tr("Warning")], warned)
    return report


def _over_time(outcomes: Sequence[Outcome], classes: Sequence[str], key: str | None) -> tuple[list[str], Array, Array]:
    """The dates or else the names, the cover (classes, dates), and on which dates most pixels were valid."""
    totals: dict[str, Array] = {}
    for outcome in outcomes:
        parts = [np.array(sums) for own, sums in outcome.sums.items() if key in (None, own)]
        count, valid, *sums = np.sum([np.zeros(2 + len(outcome.classes)), *parts], axis=0) * (outcome.pixel_area or 1)
        by_class, when = dict(zip(outcome.classes, sums)), outcome.date or outcome.name
        totals[when] = totals.get(when, 0) + np.array([count, valid, *(by_class.get(name, np.nan) for name in classes)])
    count, valid, *sums = np.transpose(list(totals.values()))
    return list(totals), np.array(sums) / np.where(valid > 0, valid, np.nan), valid >= _MOSTLY_SEEN * count
