"""Classifies a raster by spectral angle."""

from __future__ import annotations

from dataclasses import dataclass

from ...common.progress import Progress
from ...core.unmixing.classic.sam import AngleClassifier
from ..running.job import Results, run_job
from ..running.maps import MapWriter, claim_maps, provenance
from ..steps.images.raster_image import open_image
from ..steps.images.scene import open_scene
from ..steps.matching import match_library
from ..steps.options import AngleOptions, File, ImageFiles


@dataclass
class AngleJob(AngleOptions, ImageFiles):
    output_angle: File = None


def run_classify(options: AngleJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, raster = open_image(job, options.input, options.mask)
        library = job.library(options.endmembers, options.class_field)
        outputs = claim_maps(job, options, {"classes": "output", "angle": "output_angle"})
        scene, materials = match_library(open_scene(image, options, progress.part(0, 0.05)), library, progress)
        progress.info(scene.describe_bands())
        classifier = AngleClassifier(
            image.source, scene.encoding, materials.spectra, materials.labels, options.max_angle
        )
        writer = MapWriter(
            job, scene, raster.grid, materials.classes, provenance("SAM", {"max_angle": options.max_angle})
        )
        writer.write(classifier, outputs, options.threads, progress.part(0.05, 1))
    return job.results
