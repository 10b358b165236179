"""Unmixes a raster with MESMA."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...common.options import File
from ...common.progress import Progress
from ...core.unmixing.registry import MESMA
from ..running.job import Results, run_job
from ..running.maps import MapWriter, claim_maps, provenance
from ..running.saved_model import save_model
from ..steps.images.raster_image import open_image
from ..steps.model_search import pixels_per_thread
from ..steps.options import ImageFile, LibraryFile, MesmaOptions
from ..steps.preparation import prepare_mesma


@dataclass
class MesmaJob(ImageFile, LibraryFile, MesmaOptions):
    scheduler: Any = None  # a Dask address or client
    output: File = None
    output_shade: File = None
    output_models: File = None
    output_rmse: File = None


def run_mesma(options: MesmaJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, region = open_image(job, options)
        library = job.library(options.endmembers, options.class_field)
        outputs = claim_maps(job, options, MESMA.maps)
        runner = job.runner(options.scheduler, options.threads)
        pixels = pixels_per_thread(region.window.size, runner)
        plan = prepare_mesma(image, library, options, pixels, job.progress.part(0, 0.05))
        materials, metadata = plan.materials, provenance(MESMA.name, plan.parameters)
        names = {f"SPECTRUM_{number}": name for number, name in zip(materials.numbers, materials.names)}
        writer = MapWriter(job, plan.scene, region, materials, metadata, {"models": names})
        solver = plan.solver(set(outputs), job.progress)
        job.results["unmodelled"] = writer.write(solver, outputs, runner, job.progress.part(0.05, 1))
        save_model(outputs, plan, solver, region, options)
    return job.results
