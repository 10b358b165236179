"""Extracts endmembers from a raster."""

from __future__ import annotations

from dataclasses import dataclass

from ...common.options import File
from ...common.progress import Progress
from ...common.translation import tr
from ...formats.libraries import write_library
from ...formats.reports.report import Report
from ...formats.vectors.vector_writer import Table, write_features
from ..reports import sections
from ..reports.library_verdict import library_verdict
from ..running.job import Results, run_job
from ..steps.images.raster_image import open_image_part
from ..steps.options import FinderOptions, ImageFile
from ..steps.preparation import extract_from


@dataclass
class ExtractionJob(ImageFile, FinderOptions):
    output: File = None
    output_points: File = None
    output_report: File = None


def run_extraction(options: ExtractionJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, region = open_image_part(job, options)
        output = job.library_output("output", options.output)
        points_output = job.table_output("output_points", options.output_points)
        report_output = job.file_output("output_report", options.output_report)
        scene, found = extract_from(image, options, job.progress.part(0, 0.95))
        materials = found.materials
        places = list(zip(materials.classes, found.rows.tolist(), found.columns.tolist()))
        if output:
            write_library(output.staged, scene.as_library(materials.means, materials.classes))
        if points_output:
            x, y = region.whole.to_map(found.rows + 0.5, found.columns + 0.5)
            points = list(zip(x.tolist(), y.tolist()))
            write_features(points_output.staged, Table(["name", "row", "column"], places, points, region.whole.crs))
        if report_output:
            report = Report(tr("Endmember extraction"), image.name)
            report.opening(*library_verdict(materials, None), job.progress.warnings)
            sections.add_endmembers(report, scene, materials)
            report.heading(tr("Where they were found"))
            if options.method == "minimum_volume":
                report.text(
                    tr(
                        "Minimum volume reaches beyond the pixels. Each place is the pixel that holds most of the "
                        "endmember, and even that one may be a mixture."
                    )
                )
            report.table([tr("Endmember"), tr("Row"), tr("Column")], places, materials.colours)
            if found.subspace is not None:
                report.technical()
                sections.add_subspace(report, found.subspace)
            report.write(report_output.staged)
    return job.results
