"""Learns a dictionary and saves it."""

from __future__ import annotations

from dataclasses import dataclass

from ...common.options import File
from ...common.progress import Progress
from ...common.translation import tr
from ...formats.dictionary_file import write_dictionary
from ...formats.reports.report import Report
from ..reports import sections
from ..reports.library_verdict import library_verdict
from ..running.job import Results, run_job
from ..steps.images.raster_image import open_image_part
from ..steps.options import ImageFile, LearningOptions, LibraryFile
from ..steps.preparation import prepare_dictionary


@dataclass
class LearningJob(ImageFile, LibraryFile, LearningOptions):
    output: File = None
    output_report: File = None


def run_learning(options: LearningJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, _ = open_image_part(job, options)
        library = job.library(options.endmembers, options.class_field) if options.endmembers else None
        output = job.file_output("output", options.output)
        report_output = job.file_output("output_report", options.output_report)
        learned = prepare_dictionary(image, library, options, job.progress.part(0, 0.95))
        scene, materials, dictionary = learned.scene, learned.materials, learned.dictionary
        if output:
            write_dictionary(output.staged, dictionary)
        if report_output:
            report = Report(tr("Dictionary learning"), image.name)
            trust, steps = library_verdict(materials, dictionary)
            use = tr("Choose this file as the saved dictionary of 'Unmix', with the same library, for every scene.")
            report.opening(trust, [*steps, use], job.progress.warnings)
            sections.add_endmembers(report, scene, materials)
            sections.add_expected_errors(report, materials, dictionary)
            report.technical()
            sections.add_dictionary(report, scene, materials, dictionary)
            sections.add_histories(report, learned.histories)
            sections.add_settings(report, dictionary.provenance)
            report.write(report_output.staged)
    return job.results
