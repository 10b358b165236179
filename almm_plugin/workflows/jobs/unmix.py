"""Unmixes a raster with ALMM."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...common.dictionary import Dictionary
from ...common.library import Library
from ...common.options import File
from ...common.progress import Progress
from ...core.pixels.blocks import Block
from ...core.unmixing.registry import ALMM
from ...formats.libraries import write_library
from ...formats.vectors.region import Region
from ..reports.unmixing import REPORT_MAPS, unmixing_report
from ..running.job import Job, Results, run_job
from ..running.maps import Cover, MapWriter, claim_maps, provenance
from ..running.saved_model import save_model
from ..running.thinned import thinned
from ..steps.images.raster_image import open_image
from ..steps.images.scene import Image
from ..steps.options import AlmmOptions, ImageFile, LibraryFile
from ..steps.planning import Plan
from ..steps.preparation import prepare_unmixing

_FROM_DICTIONARY = {"variability", "coefficients", "reconstruction"}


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


def run_unmix(options: UnmixJob, progress: Progress, most_pixels: int | None = None) -> Results:
    """With `most_pixels`, a larger region is solved only in every few rows and columns, as a preview."""
    with run_job(progress) as job:
        image, region = open_image(job, options)
        library = job.library(options.endmembers, options.class_field) if options.endmembers else None
        unmix_image(job, options, image, region, library, job.dictionary(options.dictionary), most_pixels=most_pixels)
    return job.results


def unmix_image(
    job: Job,
    options: UnmixJob,
    image: Image,
    region: Region,
    library: Library | None,
    dictionary: Dictionary | None,
    watch: Callable[[Block], None] | None = None,
    most_pixels: int | None = None,
) -> Plan:
    """From the opened inputs on. `watch` sees each block, unless there is a report."""
    progress, outputs = job.progress, claim_maps(job, options, ALMM.maps)
    endmembers_output = job.library_output("output_endmembers", options.output_endmembers)
    report_output = job.file_output("output_report", options.output_report)
    runner = job.runner(options.scheduler, options.threads)

    shows_dictionary = bool(report_output or outputs.keys() & _FROM_DICTIONARY)
    plan = prepare_unmixing(image, library, dictionary, options, progress.part(0, 0.3), shows_dictionary)
    solver = plan.solver({*outputs, *(REPORT_MAPS if report_output else ())}, progress)
    if most_pixels:
        solver, region = thinned(solver, region, most_pixels, progress)
    writer = MapWriter(job, plan.scene, region, plan.materials, provenance(ALMM.name, plan.parameters))
    cover = Cover(len(plan.materials.classes))
    writer.write(solver, outputs, runner, progress.part(0.3, 0.97), cover.add_block if report_output else watch)
    save_model(outputs, plan, solver, region, options)
    if endmembers_output:
        write_library(endmembers_output.staged, plan.scene.as_library(plan.endmembers, plan.materials.classes))
    if report_output:
        unmixing_report(plan, region.grid, writer.overview, cover, progress.warnings).write(report_output.staged)
    return plan
