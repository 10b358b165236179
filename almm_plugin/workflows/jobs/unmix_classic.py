"""Unmixes a raster with a linear method, ELMM or PLMM."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...common.options import File
from ...common.progress import Progress
from ...core.unmixing.registry import entry_of
from ..running.job import Results, run_job
from ..running.maps import MapWriter, claim_maps, provenance
from ..running.saved_model import save_model
from ..steps.images.raster_image import open_image
from ..steps.options import ClassicOptions, ImageFile, LibraryFile
from ..steps.preparation import prepare_classic


@dataclass
class ClassicJob(ImageFile, LibraryFile, ClassicOptions):
    scheduler: Any = None  # a Dask address or client
    output: File = None
    output_scale: File = None
    output_rmse: File = None
    output_class: File = None
    output_reconstruction: File = None


def run_classic(options: ClassicJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, region = open_image(job, options)
        library = job.library(options.endmembers, options.class_field)
        outputs = claim_maps(job, options, entry_of(options.method).maps)
        runner = job.runner(options.scheduler, options.threads)
        plan = prepare_classic(image, library, options, job.progress.part(0, 0.15))
        solver, metadata = plan.solver(set(outputs), job.progress), provenance(plan.entry.name, plan.parameters)
        writer = MapWriter(job, plan.scene, region, plan.materials, metadata)
        writer.write(solver, outputs, runner, job.progress.part(0.15, 1))
        save_model(outputs, plan, solver, region, options)
    return job.results
