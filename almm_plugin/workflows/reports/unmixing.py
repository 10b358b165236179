"""The report of `unmix`, and what a library lets one trust."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.dictionary import Dictionary
from ...common.translation import listed, tr
from ...formats.colours import DIVERGING, SEQUENTIAL, fraction_ramp
from ...formats.rasters.grid import Grid
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..running.maps import SCALE_REACH, Cover, Overview
from ..steps.fit_summary import POOR_FIT
from ..steps.matching import Materials
from ..steps.planning import Plan
from ..steps.suspects import name_suspects
from . import sections

REPORT_MAPS = {"abundances", "scale", "rmse"}
_CONFUSED = 0.25  # of a pure pixel, given to one other class


def unmixing_report(plan: Plan, grid: Grid, overview: Overview, cover: Cover, warnings: Sequence[str]) -> Report:
    report, classes = Report(plan.entry.name, plan.scene.image.name), plan.materials.classes
    trust, steps = library_verdict(plan.materials, plan.dictionary)
    report.opening([_fit_verdict(plan, overview), *trust], [*steps, *_general_steps()], warnings)
    report.heading(tr("Abundances"))
    maps = zip(classes, overview.maps["abundances"], plan.materials.colours)
    panels: list[plots.MapPanel] = [(name, values, fraction_ramp(colour), 0, 1) for name, values, colour in maps]
    report.figure(tr("The fraction of each pixel that a class covers. Grey is nodata."), plots.maps, panels)

    area, unit = (grid.pixel_area, "m\u00b2") if grid.pixel_area else (1.0, tr("pixels"))
    if grid.pixel_area and area * cover.counts[0] >= 1e6:
        area, unit = area / 1e6, "km\u00b2"
    rows = [
        [name, float(100 * mean), float(total * area)] for name, mean, total in zip(classes, cover.means, cover.totals)
    ]
    report.table([tr("Class"), tr("Cover (%)"), tr("Area ({unit})", unit=unit)], rows, plan.materials.colours)
    report.note(tr("Over {count:,} valid pixels.", count=int(cover.counts[0])))

    report.heading(tr("Fit"))
    panels = [
        (tr("Scale"), overview.maps["scale"][0], DIVERGING, 1 - SCALE_REACH, 1 + SCALE_REACH),
        (tr("RMSE"), overview.maps["rmse"][0], SEQUENTIAL, 0, overview.high("rmse") or 1),
    ]
    caption = tr("A scale above 1 is brighter than the endmembers. Patches of high RMSE point to a missing material.")
    report.figure(caption, plots.maps, panels)
    sections.add_endmembers(report, plan.scene, plan.materials)
    sections.add_expected_errors(report, plan.materials, plan.dictionary)
    report.technical()
    if plan.dictionary is not None:
        sections.add_dictionary(report, plan.scene, plan.materials, plan.dictionary)
    sections.add_histories(report, plan.all_histories())
    sections.add_settings(report, plan.parameters)
    return report


def _fit_verdict(plan: Plan, overview: Overview) -> str:
    rmse = overview.maps["rmse"][np.isfinite(overview.maps["rmse"])]
    return tr(
        "The classes explain the spectra of {share:.0%} of the pixels well. That is needed for a right map, but does "
        "not prove it.",
        share=np.count_nonzero(rmse <= POOR_FIT * plan.scene.unit) / max(len(rmse), 1),
    )


def library_verdict(materials: Materials, dictionary: Dictionary | None) -> tuple[list[str], list[str]]:
    """What to trust, and what to do next."""
    if not materials.source:
        trust = tr("The classes were found in the image. Each is a kind of spectrum, and may not be one material.")
        return [trust], [tr("Name the classes, or build a library from places that you know, and unmix with that.")]
    if not materials.has_groups:
        trust = tr("Each class has one spectrum, so a material that varies is partly taken for another.")
        return [trust], [tr("Add several spectra to each class. That does the most for the map.")]
    trusted, steps = [], []
    learned = sections.learned_classes(materials, dictionary)
    if learned and np.isfinite(learned.expected_error).any():
        errors = sorted((error, name) for error, name in zip(learned.expected_error, learned.classes) if error >= 0)
        told = listed([f"{name} {100 * error:.0f}" for error, name in errors])
        trusted.append(tr("Expect a pixel to be off by at least this many percentage points: {errors}.", errors=told))
        shares = np.nan_to_num(learned.confusion) * (1 - np.eye(len(learned.classes)))
        if pairs := np.argwhere(np.triu(np.maximum(shares, shares.T)) >= _CONFUSED).tolist():
            told = listed([f"{learned.classes[i]} / {learned.classes[j]}" for i, j in pairs])
            trusted.append(tr("These classes are confused, so trust their sum more than either: {pairs}.", pairs=told))
    if suspects := name_suspects(materials):
        steps.append(tr("Look at these suspect spectra, and remove the wrong ones: {names}.", names=suspects))
    return trusted, steps


def _general_steps() -> list[str]:
    return [
        tr("Look for patches in the RMSE map. Click them with the ALMM panel's Inspect, and add what is missing."),
        tr("If you have reference plots, 'Evaluate abundances' measures the error and 'Calibrate' lowers it."),
    ]
