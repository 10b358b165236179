"""Runs several methods on one scene and sets their scores, times and maps side by side."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.options import File
from ...common.progress import Progress
from ...common.translation import tr
from ...core.evaluation.metrics import RunningMean
from ...core.numerics.backend import describe_backend, prepare_kernels
from ...core.unmixing.registry import ALMM, METHODS, entry_of
from ...formats.rasters.raster import Raster
from ...formats.reports import plots
from ...formats.reports.report import Report
from ...formats.vectors.region import Region
from ...formats.vectors.vector_writer import Table, write_features
from ..running.job import Output, Results, run_job
from ..running.limited import limited_to
from ..running.maps import MapWriter
from ..running.streaming import stream
from ..steps.images.raster_image import RasterSource, open_image
from ..steps.images.scene import Scene
from ..steps.matching import Materials
from ..steps.options import AlmmOptions, ClassicOptions, ImageFile, LibraryFile
from ..steps.planning import Plan, plan_almm, plan_classic
from ..steps.preparation import prepare_materials, review
from ..steps.references.reference_raster import RasterReference
from ..steps.references.scoring import Scores, log_pairing

_HEADER = ("method", "armse", "oa", "rrmse", "asam", "seconds")


@dataclass
class ComparisonJob(ImageFile, LibraryFile):
    methods: Sequence[str] = METHODS.field()
    reference: File = None
    output: File = None
    output_report: File = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.methods:
            raise AlmmError(tr("No method is chosen. Choose at least one."))


def run_comparison(options: ComparisonJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        image, region = open_image(job, options)
        library = job.library(options.endmembers, options.class_field)
        reference = job.raster(options.reference) if options.reference else None
        output = job.table_output("output", options.output)
        report_output = job.file_output("output_report", options.output_report)
        folder = Path(job.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="almm-")))
        scene, materials = prepare_materials(image, library, options, progress.part(0, 0.02))
        review(scene, materials, progress)
        prepare_kernels(None, progress)  # compiling must not count in the times
        progress.info(describe_backend())
        rows: list[Sequence[object]] = []
        maps: dict[str, Array] = {}
        others_can_run = any(entry_of(name).takes(len(materials.labels)) for name in options.methods)
        for number, name in enumerate(options.methods):
            if not entry_of(name).takes(len(materials.labels)) and others_can_run:
                limit = entry_of(name).most_spectra
                progress.warn(tr("{method} is skipped: it takes at most {limit} spectra.", method=name, limit=limit))
                continue
            span = 0.02 + 0.93 * number / len(options.methods), 0.02 + 0.93 * (number + 1) / len(options.methods)
            own, path = progress.part(*span).quietly(f"{name}: "), folder / "abundances.tif"
            writer = MapWriter(job, scene, region, materials.classes, {})
            plan, seconds = _timed_run(name, scene, materials, writer, path, options, own.part(0, 0.45))
            maps[name] = writer.overview.maps["abundances"]
            rrmse, asam = _reconstruction_scores(plan, region, options.threads, own.part(0.45, 0.9))
            scores = _abundance_scores(path, reference, own.part(0.9, 1)) if reference else None
            if scores and not rows:
                log_pairing(scores, progress)
            rows.append([name, scores and scores.armse, scores and scores.oa, rrmse, asam, seconds])
            progress.info(
                f"{name}: "
                + ", ".join(f"{key} {value:.4g}" for key, value in zip(_HEADER[1:], rows[-1][1:]) if value is not None)
            )
        if output:
            write_features(output.staged, Table(_HEADER, rows))
        if report_output:
            _report(scene, materials, rows, maps).write(report_output.staged)
    return job.results


def _timed_run(
    name: str,
    scene: Scene,
    materials: Materials,
    writer: MapWriter,
    path: Path,
    options: ComparisonJob,
    progress: Progress,
) -> tuple[Plan, float]:
    """The time is that of learning, reading, solving and writing the abundances."""
    start = time.perf_counter()
    if name == ALMM.name:
        plan = plan_almm(scene, materials, None, AlmmOptions(seed=options.seed), progress.part(0, 0.3))
    else:
        plan = plan_classic(scene, materials, ClassicOptions(method=name), progress.part(0, 0.3))
    writer.write(
        plan.solver({"abundances"}, progress),
        {"abundances": Output(path, path)},
        options.threads,
        progress.part(0.3, 1),
    )
    return plan, time.perf_counter() - start


def _reconstruction_scores(plan: Plan, region: Region, threads: int, progress: Progress) -> list[float]:
    """A pass of its own, which would otherwise weigh on the times."""
    solver, means = plan.solver({"fit"}, progress), RunningMean(2)
    stream(limited_to(region, solver), threads, lambda block: means.add(block.maps["fit"]), progress.quietly())
    return [float(mean) for mean in means.means]


def _abundance_scores(path: Path, reference: Raster, progress: Progress) -> Scores:
    abundances = Raster(path)
    try:
        return RasterReference(RasterSource(abundances), reference, progress).score()
    finally:
        abundances.close()


def _report(scene: Scene, materials: Materials, rows: Sequence[Sequence[object]], maps: dict[str, Array]) -> Report:
    report = Report(tr("Comparison of methods"), scene.image.name)
    report.table([tr("Method"), "aRMSE", tr("OA (%)"), "rRMSE", tr("aSAM (degrees)"), tr("Seconds")], rows)
    report.text(
        tr(
            "aRMSE and OA need a reference. rRMSE and aSAM measure the reconstruction, which a more flexible model "
            "always improves: they say little about the abundances."
        )
    )
    report.text(scene.describe_bands())
    report.heading(tr("Abundances"))
    report.figure(tr("From 0 (white) to 1. Grey is nodata."), plots.map_grid, maps, materials.classes)
    return report
