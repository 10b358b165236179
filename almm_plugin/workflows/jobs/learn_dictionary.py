"""Learns a dictionary and saves it."""

from __future__ import annotations

from dataclasses import dataclass

from ...common.progress import Progress
from ...common.translation import tr
from ...core.numerics.backend import describe_backend
from ...formats.dictionary_file import write_dictionary
from ...formats.reports.report import Report
from ..running.job import Results, run_job
from ..steps import report_sections
from ..steps.dictionaries import learn
from ..steps.images.raster_image import open_image
from ..steps.images.scene import open_scene
from ..steps.options import File, ImageFiles, LearningOptions
from ..steps.planning import choose_materials, review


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
            report_sections.add_endmembers(report, scene, materials)
            report_sections.add_dictionary(report, scene, materials, dictionary)
            report_sections.add_histories(report, histories)
            report_sections.add_settings(report, dictionary.provenance)
            report.write(report_output.staged)
    return job.results
