"""Counts a raster's endmembers with HySime."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.options import File
from ...common.progress import Progress
from ...common.translation import tr
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..running.job import Results, run_job
from ..steps import report_sections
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
        scene, subspace, usable = count_in(image, options, progress.part(0, 0.95))
        job.results.update(count=subspace.count, usable_count=usable)
        if report_output:
            report = Report(tr("Number of endmembers"), image.name)
            report.table([tr("HySime's count"), tr("Distinct enough to map")], [[subspace.count, usable]])
            report.text(
                tr(
                    "HySime counts every direction that stands out from the noise, the variability of a material "
                    "too, so on real scenes it finds more than a person would name. Unmixing uses the second number."
                )
            )
            report.text(scene.describe_bands())
            report_sections.add_subspace(report, subspace)
            report.heading(tr("Noise"))
            noise = np.sqrt(subspace.noise_variance)[:, None]
            caption = tr("The noise's standard deviation. Bands that stand out are worth excluding.")
            report.figure(caption, plots.spectra, noise, [tr("noise")], scene.wavelengths, scene.bands)
            report.table([tr("Median"), tr("Largest")], [[float(np.median(noise)), float(noise.max())]])
            report.write(report_output.staged)
    return job.results
