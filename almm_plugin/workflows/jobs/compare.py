"""Runs several methods on one scene and sets their scores, times and maps side by side."""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.arrays import Array
from ...common.errors import AlmmError, TooLarge
from ...common.options import File
from ...common.parameters import COMPARE_ALL_SPECTRA
from ...common.progress import Progress
from ...common.translation import tr
from ...core.evaluation.metrics import RunningMean
from ...core.numerics.backend import describe_backend, prepare_kernels
from ...core.pixels.blocks import Block
from ...core.unmixing.registry import ALMM, MESMA, METHODS, PUBLISHED_ALMM, entry_of
from ...formats.rasters.raster import Raster
from ...formats.vectors.region import Region
from ...formats.vectors.vector_writer import Table, write_features
from ..reports.comparison import COLUMNS, Outcome, comparison_report, reference_maps
from ..running.job import Job, Output, Results, run_job
from ..running.maps import MapWriter, provenance
from ..steps.images.raster_image import RasterSource, open_image
from ..steps.images.scene import Scene
from ..steps.matching import Materials
from ..steps.model_search import pixels_per_thread
from ..steps.options import AlmmOptions, ClassicOptions, ImageFile, LibraryFile, MesmaOptions
from ..steps.planning import Plan, plan_almm, plan_classic, plan_mesma
from ..steps.preparation import prepare_materials, review
from ..steps.provenance import settings
from ..steps.references.reference_raster import RasterReference
from ..steps.references.scoring import log_pairing


@dataclass
class ComparisonJob(ImageFile, LibraryFile):
    methods: Sequence[str] = METHODS.field()
    all_spectra: bool = COMPARE_ALL_SPECTRA.field()
    reference: File = None
    output: File = None
    output_report: File = None
    output_folder: File = None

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
        rasters = _claim_rasters(job, options)
        scene, materials = prepare_materials(image, library, options, job.progress.part(0, 0.02))
        review(scene, materials, job.progress)
        _compile(options.methods, job.progress)
        job.progress.info(describe_backend())
        trial, outcomes = _Trial(job, scene, materials, region, options), list[Outcome]()
        truth: dict[str, Array] = {}
        for number, name in enumerate(options.methods):
            span = 0.02 + 0.93 * number / len(options.methods), 0.02 + 0.93 * (number + 1) / len(options.methods)
            own = job.progress.part(*span).quietly(f"{name}: ")
            try:
                outcome = trial.run(name, rasters[name], own.part(0, 0.9))
            except TooLarge as refusal:
                if not outcomes and name == options.methods[-1]:
                    raise
                job.progress.warn(tr("{method} is skipped. {reason}", method=name, reason=refusal))
                job.withdraw(rasters[name])
                continue
            if reference:
                try:
                    shown = _score(outcome, rasters[name].staged, reference, bool(report_output and not truth), own)
                    truth = truth or shown
                except AlmmError:
                    if not any(earlier.scores for earlier in outcomes) or outcome.solved == 100:
                        raise
                    own.warn(tr("It has no scores, since none of the pixels that it solved has a reference."))
            if outcome.scores and not outcomes:
                log_pairing(outcome.scores, job.progress)
            outcomes.append(outcome)
            job.progress.info(outcome.describe())
        if output:
            write_features(output.staged, Table(COLUMNS, [outcome.row for outcome in outcomes]))
        if report_output:
            comparison_report(scene, materials, outcomes, truth, job.progress.warnings).write(report_output.staged)
    return job.results


def _compile(methods: Sequence[str], progress: Progress) -> None:
    """Beforehand, so that it does not count in the times. A kernel is known only once its module is imported."""
    for entry in map(entry_of, methods):
        if entry.builder:
            entry.load_builder()
    prepare_kernels(None, progress)


def _claim_rasters(job: Job, options: ComparisonJob) -> dict[str, Output]:
    """Where each method's abundances go. Without OUTPUT_FOLDER they are kept only to be scored."""
    names = {name: name.lower().replace(" ", "_") + ".tif" for name in options.methods}
    if options.output_folder:
        job.results["output_folder"] = os.fspath(options.output_folder)
        return {name: job.raster_in(options.output_folder, file) for name, file in names.items()}
    scratch = Path(job.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="almm-"))) / "abundances.tif"
    return dict.fromkeys(names, Output(scratch, scratch))


@dataclass(frozen=True)
class _Trial:
    job: Job
    scene: Scene
    materials: Materials
    region: Region
    options: ComparisonJob

    def run(self, name: str, output: Output, progress: Progress) -> Outcome:
        """One pass gives the abundances and the fit. The time is that of learning and of this pass."""
        start, fit = time.perf_counter(), RunningMean(2)
        plan = self._plan(name, progress.part(0, 0.3))
        metadata = provenance(name, {**settings(self.scene, self.materials, self.options), **plan.parameters})
        writer = MapWriter(self.job, self.scene, self.region, plan.materials, metadata)

        def watch(block: Block) -> None:
            fit.add(block.maps["fit"])

        solver, outputs = plan.solver({"abundances", "fit"}, progress), {"abundances": output}
        unmodelled = writer.write(solver, outputs, self.options.threads, progress.part(0.3, 1), watch)
        materials, uses_means = plan.materials, name == PUBLISHED_ALMM.name or not plan.parameters.get("all_spectra", 1)
        return Outcome(
            name,
            len(materials.classes if uses_means else materials.labels),
            dict(zip(materials.classes, writer.overview.maps["abundances"])),
            rrmse=float(fit.means[0]),
            asam=float(fit.means[1]),
            seconds=time.perf_counter() - start,
            solved=100 * float(fit.counts[0] / (fit.counts[0] + unmodelled)),
        )

    def _plan(self, name: str, progress: Progress) -> Plan:
        scene, materials, seed = self.scene, self.materials, self.options.seed
        if name == ALMM.name:
            return plan_almm(scene, materials, None, AlmmOptions(seed=seed), progress)
        if name == PUBLISHED_ALMM.name:
            return plan_almm(scene, materials, None, AlmmOptions(seed=seed, source="image", solver="admm"), progress)
        if name == MESMA.name:
            pixels = pixels_per_thread(self.region.window.size, self.options.threads)
            return plan_mesma(scene, materials, MesmaOptions(seed=seed), pixels, progress)
        entry, all_spectra = entry_of(name), self.options.all_spectra
        if all_spectra and entry.uses_means and materials.has_groups and len(materials.labels) > entry.most_spectra:
            progress.warn(tr("It takes at most {limit} spectra, and gets the class means.", limit=entry.most_spectra))
            all_spectra = False
        return plan_classic(scene, materials, ClassicOptions(seed=seed, method=name, all_spectra=all_spectra), progress)


def _score(outcome: Outcome, path: Path, reference: Raster, with_maps: bool, progress: Progress) -> dict[str, Array]:
    """Fills in the outcome's scores, and gives small maps of the reference if asked."""
    if not outcome.solved:
        return {}
    abundances = Raster(path)
    try:
        paired = RasterReference(RasterSource(abundances), reference, progress.part(0.9, 1))
        outcome.scores = paired.score()
        return reference_maps(paired, outcome.scores) if with_maps else {}
    finally:
        abundances.close()
