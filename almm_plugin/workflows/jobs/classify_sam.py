"""Classifies a raster by spectral angle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.options import File
from ...common.progress import Progress
from ..running.job import Results, run_job
from ..running.maps import MapWriter, claim_maps, provenance
from ..steps.images.raster_image import open_image
from ..steps.options import AngleOptions, ImageFile, LibraryFile
from ..steps.preparation import prepare_classifier


@dataclass
class AngleJob(ImageFile, LibraryFile, AngleOptions):
    output: File = None
    output_angle: File = None


def run_classify(options: AngleJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, region = open_image(job, options)
        library = job.library(options.endmembers, options.class_field)
        outputs = claim_maps(job, options, ("classes", "angle"), main="classes")
        ready = prepare_classifier(image, library, options, job.progress.part(0, 0.05), np.float32)
        writer = MapWriter(job, ready.scene, region, ready.materials, provenance("SAM", ready.parameters))
        writer.write(ready.classifier, outputs, options.threads, job.progress.part(0.05, 1))
    return job.results
