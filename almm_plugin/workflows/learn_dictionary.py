"""Learns a dictionary and saves it."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.backend import describe_backend
from ..formats.dictionary_file import write_dictionary
from ..formats.report import Report
from ..progress import Progress
from ..translation import tr
from . import reports
from .dictionaries import learn
from .job import Results, run_job
from .options import File, ImageFiles, LearningOptions
from .planning import choose_materials, review
from .raster_image import open_image
from .scene import open_scene


@dataclass
class LearningJob(LearningOptions, ImageFiles):
    output_report: File = None


def run_learning(options: LearningJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, _ = open_image(job, options.input, options.mask)
        library = job.library(options.endmembers, options.class_field) if options.endmembers else None
        output = job.file_output("output", options.output)
        report_output = job.file_output("output_report", options.output_report)
        scene = open_scene(image, options, progress.part(0, 0.2))
        scene, materials = choose_materials(scene, library, options, progress.part(0.2, 0.4))
        review(scene, materials, progress)
        dictionary, histories = learn(scene, materials, options, progress.part(0.4, 0.95))
        progress.info(describe_backend())
        if output:
            write_dictionary(output.staged, dictionary)
        if report_output:
            report = Report(tr("Dictionary learning"), image.name)
            reports.add_endmembers(report, scene, materials)
            reports.add_dictionary(report, scene, materials, dictionary)
            reports.add_histories(report, histories)
            reports.add_settings(report, dictionary.provenance)
            report.write(report_output.staged)
    return job.results
