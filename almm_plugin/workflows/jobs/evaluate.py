"""Scores abundances against references, and a reconstruction against its image."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.options import File
from ...common.parameters import DATA_OFFSET, DATA_SCALE
from ...common.progress import Progress
from ...common.translation import tr
from ...common.windows import Window
from ...core.pixels.blocks import Block
from ...formats.colours import DIVERGING
from ...formats.rasters import style
from ...formats.rasters.raster import Raster
from ...formats.rasters.raster_writer import RasterSpec
from ...formats.reports import plots
from ...formats.reports.report import Report
from ...formats.vectors.features import FeatureSet
from ..reports.scores import add_scores, headline, verdict
from ..running.job import Job, Output, Results, run_job
from ..running.maps import Overview, provenance, recorded_parameters
from ..steps.images.raster_image import RasterSource, as_image, open_image_part, open_source
from ..steps.images.scene import Image
from ..steps.images.scene_setup import open_scene
from ..steps.options import ImageFile, ReferenceFiles
from ..steps.references.reconstruction import score_reconstruction
from ..steps.references.reference_features import chosen_fields, score_fraction_fields, score_labelled
from ..steps.references.reference_raster import RasterReference, band_names, in_fractions, refuse_class_map
from ..steps.references.scoring import Scores, log_pairing

_DIFFERENCE_REACH = 0.3


@dataclass
class EvaluationJob(ImageFile, ReferenceFiles):
    reconstruction: File = None
    output_difference: File = None
    output_report: File = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.input) != bool(self.reconstruction) and (self.reconstruction or not self.has_reference):
            raise AlmmError(tr("The image and its reconstruction are compared with each other. Give both, or neither."))
        if not (self.has_reference or self.input):
            raise AlmmError(
                tr(
                    "There is nothing to evaluate against. Give a reference raster, reference features, or the image "
                    "and its reconstruction."
                )
            )

    @property
    def has_reference(self) -> bool:
        return bool(self.reference) or self.has_features


def run_evaluation(options: EvaluationJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        abundances = open_source(job, options.abundances, options)
        refuse_class_map(abundances)
        reference = job.raster(options.reference) if options.reference else None
        features = job.features(options.reference_features) if options.has_features else None
        image, region = open_image_part(job, options) if options.input else (None, None)
        made = job.raster(options.reconstruction) if options.reconstruction else None
        difference_output = job.raster_output("output_difference", options.output_difference)
        report_output = job.file_output("output_report", options.output_report)
        if reference or features:
            abundances = in_fractions(abundances, job.progress)
        against = RasterReference(abundances, reference, job.progress.part(0, 0.4)) if reference else None
        if difference_output and (against is None or against.is_class_map):
            raise AlmmError(
                tr("The difference map needs a reference raster of fractions. Give one, or skip that output.")
            )

        found: dict[str, Scores] = {}
        overview = Overview(abundances.shape)
        if against:
            found[tr("Reference raster")] = _score_raster(job, abundances, against, difference_output, overview)
        if features:
            found.update(_score_features(abundances, features, options, job.progress.part(0.4, 0.5)))
        rrmse = asam = None
        if image and region and made:
            scene = open_scene(image, _as_unmixed(options, made, image), job.progress.part(0.5, 0.55))
            place = region.whole.window_of(made.grid)
            rrmse, asam = score_reconstruction(
                scene, as_image(RasterSource(made)), place, job.progress.part(0.55, 0.95)
            )
        armse = next((scores.armse for scores in found.values() if scores.armse is not None), None)
        oa = next((scores.oa for scores in found.values() if scores.oa is not None), None)
        job.results.update(armse=armse, rrmse=rrmse, asam=asam, oa=oa)
        leading = headline(found.values(), rrmse, asam)
        for scores in found.values():
            log_pairing(scores, job.progress)
        job.progress.info("; ".join(f"{name} {value:.4g}" for name, value in leading.items()))
        if report_output:
            report = Report(tr("Evaluation"), abundances.raster.path)
            report.opening(*verdict(found.values()), job.progress.warnings)
            report.table(list(leading), [list(leading.values())])
            colours = dict(zip(band_names(abundances.raster), abundances.raster.colours))
            for number, (title, scores) in enumerate(found.items()):
                add_scores(report, title, scores, colours)
                if not number and overview.maps:
                    _add_differences(report, scores, overview)
            report.write(report_output.staged)
    return job.results


def _as_unmixed(options: EvaluationJob, made: Raster, image: Image) -> EvaluationJob:
    """With the scale and offset that the image got for this reconstruction, unless others are known."""
    if image.offset_is_known or options.is_changed(DATA_SCALE) or options.is_changed(DATA_OFFSET):
        return options
    recorded = recorded_parameters(made)
    return replace(options, data_scale=recorded.get("data_scale"), data_offset=recorded.get("data_offset"))


def _score_raster(
    job: Job, abundances: RasterSource, against: RasterReference, output: Output | None, overview: Overview
) -> Scores:
    def watch(window: Window, differences: Array) -> None:
        overview.add(Block(window, {"difference": differences}))
        if writer:
            writer.write(window, differences)

    writer = None
    if output:
        spec = RasterSpec(against.paired_names(), metadata=provenance("estimate minus reference", {}))
        writer = job.writer(output, spec, abundances.raster.grid, against.tiling)
    scores = against.score(watch)
    if writer:
        writer.finish(style.diverging_style(0, _DIFFERENCE_REACH))
    return scores


def _score_features(
    abundances: RasterSource, features: FeatureSet, options: EvaluationJob, progress: Progress
) -> dict[str, Scores]:
    label, fields = chosen_fields(features, abundances, options.class_field, options.fraction_fields)
    found = {}
    if label:
        found[tr("Labelled features")] = score_labelled(abundances, features, label, progress.part(0, 0.5))
    if fields:
        sums = options.fraction_classes or ""
        found[tr("Fractions at features")] = score_fraction_fields(
            abundances, features, fields, sums, progress.part(0.5, 1)
        )
    return found


def _add_differences(report: Report, scores: Scores, overview: Overview) -> None:
    maps = zip(scores.pairs.values(), overview.maps["difference"])
    panels = [
        (scores.mapped[index], values, DIVERGING, -_DIFFERENCE_REACH, _DIFFERENCE_REACH) for index, values in maps
    ]
    report.figure(tr("Estimate minus reference."), plots.maps, panels)
