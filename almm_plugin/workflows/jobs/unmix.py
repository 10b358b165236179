"""Unmixes a raster with ALMM."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...common.options import File
from ...common.progress import Progress
from ...common.translation import tr
from ...core.unmixing.registry import ALMM
from ...formats.colours import DIVERGING, SEQUENTIAL, class_colour
from ...formats.libraries import write_library
from ...formats.rasters.grid import Grid
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..running.job import Results, run_job
from ..running.maps import SCALE_REACH, Cover, MapWriter, Overview, claim_maps, provenance
from ..steps import report_sections
from ..steps.images.raster_image import open_image
from ..steps.options import AlmmOptions, ImageFile, LibraryFile
from ..steps.planning import Plan
from ..steps.preparation import prepare_unmixing

_REPORT_MAPS = {"abundances", "scale", "rmse"}


@dataclass
class UnmixJob(ImageFile, LibraryFile, AlmmOptions):
    scheduler: Any = None  # a Dask address or client
    output: File = None
    output_scale: File = None
    output_rmse: File = None
    output_class: File = None
    output_variability: File = None
    output_uncertainty: File = None
    output_coefficients: File = None
    output_reconstruction: File = None
    output_endmembers: File = None
    output_report: File = None


def run_unmix(options: UnmixJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, region = open_image(job, options)
        library = job.library(options.endmembers, options.class_field) if options.endmembers else None
        dictionary = job.dictionary(options.dictionary)
        outputs = claim_maps(job, options, ALMM.maps)
        endmembers_output = job.library_output("output_endmembers", options.output_endmembers)
        report_output = job.file_output("output_report", options.output_report)
        runner = job.runner(options.scheduler, options.threads)

        plan = prepare_unmixing(image, library, dictionary, options, progress.part(0, 0.3))
        classes = plan.materials.classes
        solver = plan.solver({*outputs, *(_REPORT_MAPS if report_output else ())}, progress)
        writer = MapWriter(job, plan.scene, region, classes, provenance(ALMM.name, plan.parameters))
        cover = Cover(len(classes))
        watch = cover.add_block if report_output else None
        writer.write(solver, outputs, runner, progress.part(0.3, 0.97), watch)
        if endmembers_output:
            write_library(endmembers_output.staged, plan.scene.as_library(plan.endmembers, classes))
        if report_output:
            _report(plan, region.grid, writer.overview, cover).write(report_output.staged)
    return job.results


def _report(plan: Plan, grid: Grid, overview: Overview, cover: Cover) -> Report:
    report, classes = Report(tr("Unmixing"), plan.scene.image.name), plan.materials.classes
    report.heading(tr("Abundances"))
    maps = zip(classes, overview.maps["abundances"])
    panels: list[plots.MapPanel] = [
        (name, values, ("#ffffff", class_colour(index)), 0, 1) for index, (name, values) in enumerate(maps)
    ]
    report.figure(tr("The fraction of each pixel that a class covers. Grey is nodata."), plots.maps, panels)

    area, unit = (grid.pixel_area, "m\u00b2") if grid.pixel_area else (1.0, tr("pixels"))
    if grid.pixel_area and area * cover.counts[0] >= 1e6:
        area, unit = area / 1e6, "km\u00b2"
    rows = [
        [name, float(100 * mean), float(total * area)] for name, mean, total in zip(classes, cover.means, cover.totals)
    ]
    report.table([tr("Class"), tr("Cover (%)"), tr("Area ({unit})", unit=unit)], rows, range(len(rows)))
    report.note(tr("Over {count:,} valid pixels.", count=int(cover.counts[0])))

    report.heading(tr("Fit"))
    panels = [
        (tr("Scale"), overview.maps["scale"][0], DIVERGING, 1 - SCALE_REACH, 1 + SCALE_REACH),
        (tr("RMSE"), overview.maps["rmse"][0], SEQUENTIAL, 0, overview.high("rmse") or 1),
    ]
    caption = tr("A scale above 1 is brighter than the endmembers. Patches of high RMSE point to a missing material.")
    report.figure(caption, plots.maps, panels)
    report_sections.add_endmembers(report, plan.scene, plan.materials)
    if plan.dictionary is not None:
        report_sections.add_dictionary(report, plan.scene, plan.materials, plan.dictionary)
    report_sections.add_histories(report, plan.all_histories())
    report_sections.add_settings(report, plan.parameters)
    return report
