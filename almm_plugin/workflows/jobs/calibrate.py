"""Corrects an abundance map with reference plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.options import File
from ...common.progress import Progress
from ...common.translation import tr
from ...core.evaluation.calibration import Calibration, Plots, calibrate
from ...core.evaluation.metrics import RunningMean
from ...core.pixels.source import tile
from ...formats.rasters import style
from ...formats.rasters.raster import Raster
from ...formats.rasters.raster_writer import RasterSpec
from ...formats.reports import plots as figures
from ...formats.reports.report import Report
from ...formats.vectors.features import FeatureSet
from ..running.job import Job, Output, Results, run_job
from ..running.maps import provenance
from ..steps.images.raster_image import RasterSource
from ..steps.options import ReferenceFiles
from ..steps.provenance import origin_of
from ..steps.references.plots import plots_of_fractions, plots_of_labels, plots_of_raster
from ..steps.references.reference_features import chosen_fields
from ..steps.references.reference_raster import RasterReference, band_names, in_fractions, refuse_class_map

_PLOTTED = 2000


@dataclass
class CalibrationJob(ReferenceFiles):
    output: File = None
    output_report: File = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.reference) == self.has_features:
            raise AlmmError(tr("Calibrating needs one reference. Give either a raster, or points or polygons."))


def run_calibration(options: CalibrationJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        abundances = RasterSource(job.raster(options.abundances))
        refuse_class_map(abundances)
        reference = job.raster(options.reference) if options.reference else job.features(options.reference_features)
        output = job.raster_output("output", options.output)
        report_output = job.file_output("output_report", options.output_report)
        abundances = in_fractions(abundances, job.progress)
        plots, names = _plots(abundances, reference, options, job.progress.part(0, 0.4))
        found = calibrate(plots)
        before, after = (float(np.nanmean(np.abs(errors))) for errors in (found.before, found.after))
        verdict = _verdict(found, plots.truth.shape[1], before, after)
        job.progress.info(verdict)
        record = {
            "abundances": origin_of(options.abundances),
            "reference": origin_of(options.reference or getattr(reference, "source", None)),
            "plots": plots.truth.shape[1],
            "corrected": found.correction is not None,
        }
        means = _write(job, abundances, plots, found, output, record, job.progress.part(0.5, 0.95))
        cover, reach = found.cover(plots.membership @ means)
        covers = list(zip(names, *(100 * np.clip([cover, cover - reach, cover + reach], 0, 1)).tolist()))
        for name, middle, low, high in covers:
            said = {"name": name, "cover": middle, "low": low, "high": high}
            job.progress.info(
                tr("Cover of {name}: {cover:.1f} % (95 % confidence interval {low:.1f} to {high:.1f} %).", **said)
            )
        job.results.update(mae_before=before, mae_after=after if found.correction else before)
        if report_output:
            _report(abundances, verdict, plots, found, covers, job.progress.warnings).write(report_output.staged)
    return job.results


def _plots(
    abundances: RasterSource, reference: Raster | FeatureSet, options: CalibrationJob, progress: Progress
) -> tuple[Plots, list[str]]:
    if isinstance(reference, Raster):
        return plots_of_raster(RasterReference(abundances, reference, progress, on_coarser_grid=True), progress)
    label, fields = chosen_fields(reference, abundances, options.class_field, options.fraction_fields)
    if fields:
        return plots_of_fractions(abundances, reference, fields, options.fraction_classes or "", progress)
    return plots_of_labels(abundances, reference, str(label), progress)


def _verdict(found: Calibration, count: int, before: float, after: float) -> str:
    errors = tr(
        "On {count} plots, the mean absolute error (MAE) is {before:.1f} percentage points before calibration, "
        "and {after:.1f} after it (cross-validated).",
        count=count,
        before=100 * before,
        after=100 * after,
    )
    outcome = tr("The map is corrected.") if found.correction else tr("That is no clear gain, so the map is unchanged.")
    return f"{errors} {outcome}"


def _write(
    job: Job,
    abundances: RasterSource,
    plots: Plots,
    found: Calibration,
    output: Output | None,
    record: Mapping[str, object],
    progress: Progress,
) -> Array:
    """The mean of each class in the result."""
    raster = abundances.raster
    tiling, means = tile(abundances, 100 * raster.n_bands), RunningMean(raster.n_bands)
    spec = RasterSpec(band_names(raster), metadata=provenance("calibrated", record), colours=raster.colours)
    writer = output and job.writer(output, spec, raster.grid, tiling)
    zero_is_data = not plots.sums_to_one
    for number, window in enumerate(tiling):
        progress.advance(number / len(tiling))
        values = np.array(abundances.read_physical(window), np.float64)
        is_whole = np.isfinite(values).all(axis=0) & (values.any(axis=0) | zero_is_data)
        if found.correction:
            values[:, is_whole], values[:, ~is_whole] = found.correction.apply(values[:, is_whole]), np.nan
        means.add(values[:, is_whole])
        if writer:
            writer.write(window, values.reshape(-1, *window.shape))
    if writer:
        writer.finish(style.abundance_style(raster.colours))
    return means.means


def _report(
    abundances: RasterSource,
    verdict: str,
    plots: Plots,
    found: Calibration,
    covers: Sequence[tuple[str, float, float, float]],  # in percent, with the ends of the interval
    warnings: Sequence[str],
) -> Report:
    report, own = Report(tr("Calibration"), abundances.raster.path), abundances.raster.colours
    colours = [own[index] for index in plots.membership.argmax(axis=1)]
    names = [name for name, *_ in covers]
    step = tr("Use the corrected map.") if found.correction else tr("More plots, or a better library, may still help.")
    report.opening([verdict], [step, tr("Quote each class's cover with its interval, from the table below.")], warnings)
    report.heading(tr("Cover"))
    report.table([tr("Class"), tr("Cover (%)"), tr("At least"), tr("At most")], covers, colours)
    report.note(
        tr(
            "A 95 % confidence interval for the whole map. It holds if the plots lie at random; chosen or clustered "
            "plots make it too narrow."
        )
    )
    report.heading(tr("Errors at the plots"))
    both = found.before, found.after
    columns = [100 * np.nanmean(errors, axis=1) for errors in (*map(np.abs, both), *both)]
    header = [tr("Class"), tr("MAE before"), tr("MAE after"), tr("Bias before"), tr("Bias after")]
    report.table(header, list(zip(names, *(column.tolist() for column in columns))), colours)
    report.note(tr("In percentage points. The error after comes from a correction that had not seen the plot."))
    for caption, errors in zip((tr("Before calibration."), tr("After calibration, cross-validated.")), both):
        points = np.array([plots.truth, plots.truth + errors])[..., :: plots.truth.shape[1] // _PLOTTED + 1]
        report.figure(caption, figures.scatter, points, names, colours)
    return report
