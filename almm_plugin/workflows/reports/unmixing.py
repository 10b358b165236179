"""The report of `unmix`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.translation import tr
from ...formats.colours import DIVERGING, SEQUENTIAL, fraction_ramp
from ...formats.rasters.grid import Grid
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..running.maps import SCALE_REACH, Cover, Overview
from ..steps.fit_summary import POOR_FIT
from ..steps.planning import Plan
from . import sections
from .library_verdict import library_verdict

REPORT_MAPS = {"abundances", "scale", "rmse"}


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


def _general_steps() -> list[str]:
    return [
        tr("Look for patches in the RMSE map. Click them with the dock 'ALMM spectra', and add what is missing."),
        tr("If you have reference plots, 'Evaluate abundances' measures the error and 'Calibrate' lowers it."),
    ]
