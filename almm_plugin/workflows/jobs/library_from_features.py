"""Makes a library of the image's spectra under points or polygons."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

from ...common.options import File
from ...common.parameters import CLASS_FIELD, MAX_PER_FEATURE
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...formats.libraries import write_library
from ..running.job import Results, run_job
from ..steps.images.class_sample import sample_classes
from ..steps.images.feature_pixels import read_under
from ..steps.images.raster_image import open_image_part
from ..steps.images.scene_setup import open_scene
from ..steps.options import ImageFile
from ..steps.plausibility import warn_of_strange_numbers
from ..steps.references.class_labels import labelled


@dataclass
class FeatureLibraryJob(ImageFile):
    features: Any = None  # a vector file, or a FeatureSet
    class_field: str | None = CLASS_FIELD.field()
    max_per_feature: int = MAX_PER_FEATURE.field()
    output: File = None


def run_feature_library(options: FeatureLibraryJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, region = open_image_part(job, options)
        features = job.features(options.features)
        output = job.library_output("output", options.output)
        field = options.class_field or next((name for name in features.fields if name.casefold() == "class"), None)
        if field:
            features, labels = labelled(features, field, job.progress)
        else:
            labels = [f"feature {feature.id}" for feature in features.features]
            job.progress.info(tr("No class field is chosen, so each feature is a class of its own."))
        scene = open_scene(image, options, job.progress.part(0, 0.2))
        job.progress.info(scene.describe_bands())
        warn_of_strange_numbers(scene, None, job.progress)
        most, reading = options.max_per_feature, job.progress.part(0.2, 0.95)
        batches = read_under(features, region.whole, image.source, scene.encoding, most, options.seed, reading)
        values, owners = sample_classes(batches, labels, len(scene.encoding.bands), most, options.seed, job.progress)
        names, classes = [], [labels[owner] for owner in owners]
        counts: Counter[str] = Counter()
        for name, owner in zip(classes, owners):
            counts[name] += 1
            names.append(f"{name} {counts[name]}" + (f" (feature {features.features[owner].id})" if field else ""))
        job.progress.info(
            tr("Spectra per class: {counts}.", counts=listed([f"{name} {n}" for name, n in counts.items()], 30))
        )
        if lost := [name for name in dict.fromkeys(labels) if name not in counts]:
            job.progress.warn(tr("These classes have no valid pixel: {names}.", names=listed(lost)))
        if output:
            write_library(output.staged, scene.as_library(values, names, classes))
    return job.results
