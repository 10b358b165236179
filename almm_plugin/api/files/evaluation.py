"""Scoring rasters, comparing methods, and simulating scenes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...common import parameters as known
from ...common.arrays import ArrayLike
from ...common.options import File
from ...common.progress import Progress
from ...core.unmixing.registry import METHODS
from ..arguments import as_progress
from ..keyword_docs import documented_for_files


@documented_for_files
def evaluate_raster(
    abundances: File,
    reference: File = None,
    *,
    reference_features: File = None,
    class_field: str | None = None,
    fraction_fields: Sequence[str] | str | None = None,
    fraction_classes: str | None = None,
    input: File = None,
    reconstruction: File = None,
    mask: File = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    wavelengths: File | ArrayLike = None,
    extent: str | Sequence[float] | None = None,
    area: File = None,
    exclude_bands: str | ArrayLike | None = None,
    output_difference: File = None,
    output_report: File = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Score abundances against references, and a reconstruction against its image. This is `almm:evaluate`.

    Parameters
    ----------
    class_field : str
        The attribute that names each feature's class.
    input : path
        The image that was unmixed.
    reconstruction : path
        Its reconstruction. The two give "rrmse" and "asam".
    output_difference : path
        A raster of the estimate minus the reference.

    Returns
    -------
    dict
        "armse", "oa" (percent), "rrmse" and "asam" (degrees), each a number or None, and the outputs' paths.

    Examples
    --------
    >>> almm.evaluate_raster("estimate.tif", "truth.tif")["armse"] < 0.1
    True
    """
    from ...workflows.jobs.evaluate import EvaluationJob, run_evaluation

    return run_evaluation(EvaluationJob.of(locals()), as_progress(progress))


@documented_for_files
def calibrate_raster(
    abundances: File,
    reference: File = None,
    output: File = None,
    *,
    reference_features: File = None,
    class_field: str | None = None,
    fraction_fields: Sequence[str] | str | None = None,
    fraction_classes: str | None = None,
    output_report: File = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Correct an abundance map with reference plots, if they show a gain. This is `almm:calibrate`.

    Parameters
    ----------
    class_field : str
        The attribute that names each feature's class.
    output : path
        The calibrated abundances.

    Returns
    -------
    dict
        "mae_before" and the cross-validated "mae_after", as fractions, and the outputs' paths.

    Examples
    --------
    >>> found = almm.calibrate_raster("estimate.tif", "truth.tif", "calibrated.tif")
    >>> found["mae_after"] < found["mae_before"]
    True
    """
    from ...workflows.jobs.calibrate import CalibrationJob, run_calibration

    return run_calibration(CalibrationJob.of(locals()), as_progress(progress))


@documented_for_files
def compare_raster(
    image: File,
    endmembers: File,
    output: File,
    *,
    methods: Sequence[str | int] = METHODS.default,
    all_spectra: bool = known.COMPARE_ALL_SPECTRA.default,
    reference: File = None,
    class_field: str | None = None,
    mask: File = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    wavelengths: File | ArrayLike = None,
    extent: str | Sequence[float] | None = None,
    area: File = None,
    exclude_bands: str | ArrayLike | None = None,
    output_report: File = None,
    output_folder: File = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run several methods on one image, and set their scores and times side by side. This is `almm:compare`.

    Parameters
    ----------
    output : path
        A table with a row of scores per method.
    methods : sequence of str or int
        "ALMM", "ALMM as published", "MESMA", and those of `unmix_classic_raster`.
    output_folder : path
        A folder for each method's abundances.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.compare_raster("scene.tif", "library.csv", "scores.csv", methods=["FCLSU", "ALMM"])
    {'output': 'scores.csv'}
    """
    from ...workflows.jobs.compare import ComparisonJob, run_comparison

    return run_comparison(ComparisonJob.of(locals(), input=image), as_progress(progress))


@documented_for_files
def simulate_raster(
    output: File,
    *,
    library: File = None,
    n_endmembers: int = known.SIMULATED_ENDMEMBERS.default,
    size: int = known.SIZE.default,
    snr: float = known.SNR.default,
    noise: str | int = known.NOISE.default,
    scale_min: float = known.SCALE_MIN.default,
    scale_max: float = known.SCALE_MAX.default,
    seed: int = known.SEED.default,
    output_abundances: File = None,
    output_endmembers: File = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write a scene made to the recipe of the ALMM paper, and its truth. This is `almm:simulate`.

    Parameters
    ----------
    output : path
        The simulated image.
    library : path
        Spectra to draw the endmembers from. Without it plausible ones are generated.
    n_endmembers : int
        How many materials to mix.
    output_abundances : path
        A raster of the true abundances.
    output_endmembers : path
        A library of the spectra that were mixed.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.simulate_raster("made.tif", size=30, output_abundances="made-truth.tif")
    {'output': 'made.tif', 'output_abundances': 'made-truth.tif'}
    """
    from ...workflows.jobs.simulate import SimulationJob, run_simulation

    return run_simulation(SimulationJob.of(locals()), as_progress(progress))
