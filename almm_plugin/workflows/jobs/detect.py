"""Maps targets in a raster with the mixture-tuned matched filter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...common.options import File
from ...common.progress import Progress
from ...core.unmixing.registry import MTMF
from ..running.job import Results, run_job
from ..running.maps import MapWriter, claim_maps, provenance
from ..steps.images.raster_image import open_image
from ..steps.options import ImageFile, LibraryFile
from ..steps.preparation import prepare_detection


@dataclass
class DetectionJob(ImageFile, LibraryFile):
    scheduler: Any = None  # a Dask address or client
    output: File = None
    output_infeasibility: File = None


def run_detection(options: DetectionJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, region = open_image(job, options)
        library = job.library(options.endmembers, options.class_field)
        outputs = claim_maps(job, options, MTMF.maps, main="score")
        runner = job.runner(options.scheduler, options.threads)
        plan = prepare_detection(image, library, options, "infeasibility" in outputs, job.progress.part(0, 0.5))
        writer = MapWriter(job, plan.scene, region, plan.materials, provenance(MTMF.name, plan.parameters))
        writer.write(plan.solver(set(outputs), job.progress), outputs, runner, job.progress.part(0.5, 1))
    return job.results
