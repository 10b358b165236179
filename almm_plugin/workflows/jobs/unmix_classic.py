"""Unmixes a raster with one of the paper's seven baselines."""

from __future__ import annotations

from dataclasses import dataclass

from ...common.progress import Progress
from ..running.job import Results, run_job
from ..running.maps import MapWriter, claim_maps, provenance
from ..steps.fit_summary import log_fit
from ..steps.images.raster_image import open_image
from ..steps.images.scene import open_scene
from ..steps.matching import match_library
from ..steps.options import ClassicOptions, File, ImageFiles
from ..steps.planning import plan_classic, review

_MAPS = {
    "abundances": "output",
    "scale": "output_scale",
    "rmse": "output_rmse",
    "classes": "output_class",
    "reconstruction": "output_reconstruction",
}


@dataclass
class ClassicJob(ClassicOptions, ImageFiles):
    output_scale: File = None
    output_rmse: File = None
    output_class: File = None
    output_reconstruction: File = None


def run_classic(options: ClassicJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, raster = open_image(job, options.input, options.mask)
        library = job.library(options.endmembers, options.class_field)
        outputs = claim_maps(job, options, _MAPS)
        scene, materials = match_library(open_scene(image, options, progress.part(0, 0.05)), library, progress)
        review(scene, materials, progress)
        plan = plan_classic(scene, materials, options, progress.part(0.05, 0.15))
        solver = plan.solver(set(outputs), progress)
        log_fit(plan, progress)
        writer = MapWriter(job, scene, raster.grid, materials.classes, provenance(plan.name, plan.parameters))
        writer.write(solver, outputs, options.threads, progress.part(0.15, 1))
    return job.results
