"""Counts a raster's endmembers with HySime."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.options import File
from ...common.progress import Progress
from ...common.translation import tr
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..reports import sections
from ..running.job import Results, run_job
from ..steps.images.raster_image import open_image_part
from ..steps.options import ImageFile
from ..steps.preparation import count_in


@dataclass
class CountJob(ImageFile):
    output_report: File = None


def run_count(options: CountJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, _ = open_image_part(job, options)
        report_output = job.file_output("output_report", options.output_report)
        scene, subspace, usable = count_in(image, options, job.progress.part(0, 0.95))
        job.results.update(count=subspace.count, usable_count=usable)
        if report_output:
            report = Report(tr("Number of endmembers"), image.name)
            counts = {"count": subspace.count, "usable": usable}
            trust = tr(
                "{usable} materials are distinct enough to map. {count} kinds of spectrum stand out from the noise, "
                "but those include the ways in which one material varies.",
                **counts,
            )
            step = tr("Run 'Extract endmembers' for {usable}, and for a few more if a material is missing.", **counts)
            report.opening([trust], [step], job.progress.warnings)
            report.heading(tr("Noise"))
            report.text(scene.describe_bands())
            noise = np.sqrt(subspace.noise_variance)[:, None]
            caption = tr("The noise's standard deviation. Bands that stand out are worth excluding.")
            report.figure(caption, plots.spectra, noise, [tr("noise")], scene.wavelengths, scene.bands)
            report.table([tr("Median"), tr("Largest")], [[float(np.median(noise)), float(noise.max())]])
            report.technical()
            sections.add_subspace(report, subspace)
            report.write(report_output.staged)
    return job.results
