"""Unmixing and classifying rasters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...common import parameters as known
from ...common.arrays import ArrayLike
from ...common.dictionary import Dictionary
from ...common.options import File
from ...common.progress import Progress
from ...core.unmixing.registry import METHOD
from ..arguments import as_progress
from ..keyword_docs import documented_for_files


@documented_for_files
def unmix_raster(
    image: File,
    endmembers: File,
    output: File,
    *,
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
    dictionary: Dictionary | File = None,
    mixing: str | int = known.MIXING.default,
    spatial: bool = known.SPATIAL.default,
    solver: str | int = known.SOLVER.default,
    source: str | int = known.SOURCE.default,
    weigh_residuals: bool = known.WEIGH_RESIDUALS.default,
    n_atoms: int | None = known.N_ATOMS.default,
    alpha: float = known.ALPHA.default,
    beta: float = known.BETA.default,
    gamma: float = known.GAMMA.default,
    eta: float = known.ETA.default,
    max_iter: int = known.MAX_ITER.default,
    n_endmembers: int = known.N_ENDMEMBERS.default,
    refine: bool = known.REFINE.default,
    output_scale: File = None,
    output_rmse: File = None,
    output_class: File = None,
    output_uncertainty: File = None,
    output_variability: File = None,
    output_coefficients: File = None,
    output_reconstruction: File = None,
    output_endmembers: File = None,
    output_report: File = None,
    scheduler: Any = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Map how much of each material lies in each pixel of a raster. This is `almm:unmix`.

    Parameters
    ----------
    endmembers : path or None
        A spectral library. It is matched to the image's bands and units. None extracts endmembers from the image.
    output : path
        The abundances, with one band per class: GeoTIFF or ENVI, by its extension.
    dictionary : path, Dictionary or None
        One from `learn_dictionary_raster`. None learns one.
    output_uncertainty : path
        A raster of the standard error of each abundance.
    output_variability : path
        A raster of how much the dictionary explains.
    output_coefficients : path
        A raster with one band per atom of the dictionary.
    output_endmembers : path
        A library of each class's spectrum on the image's bands.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.unmix_raster("scene.tif", "library.csv", "cover.tif", output_rmse="rmse.tif")
    {'output': 'cover.tif', 'output_rmse': 'rmse.tif'}
    """
    from ...workflows.jobs.unmix import UnmixJob, run_unmix

    return run_unmix(UnmixJob.of(locals(), input=image), as_progress(progress))


@documented_for_files
def unmix_classic_raster(
    image: File,
    endmembers: File,
    output: File,
    *,
    method: str | int = METHOD.default,
    all_spectra: bool = known.ALL_SPECTRA.default,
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
    mixing: str | int = known.MIXING.default,
    sparsity: float = known.SPARSITY.default,
    elmm_lambda: float = known.ELMM_LAMBDA.default,
    plmm_alpha: float = known.PLMM_ALPHA.default,
    plmm_beta: float = known.PLMM_BETA.default,
    plmm_gamma: float = known.PLMM_GAMMA.default,
    max_iter: int = known.CLASSIC_MAX_ITER.default,
    output_scale: File = None,
    output_rmse: File = None,
    output_class: File = None,
    output_reconstruction: File = None,
    scheduler: Any = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Unmix a raster with a linear method, ELMM or PLMM. This is `almm:unmixclassic`.

    Parameters
    ----------
    output : path
        The abundances, with one band per class: GeoTIFF or ENVI, by its extension.
    method : str or int
        "FCLSU", "CLSU", "SCLSU", "SUnSAL", "SSUnSAL", "ELMM", "PLMM" or "UCLS", or its index.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.unmix_classic_raster("scene.tif", "library.csv", "cover.tif", method="SCLSU")
    {'output': 'cover.tif'}
    """
    from ...workflows.jobs.unmix_classic import ClassicJob, run_classic

    return run_classic(ClassicJob.of(locals(), input=image), as_progress(progress))


@documented_for_files
def learn_dictionary_raster(
    image: File,
    endmembers: File,
    output: File,
    *,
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
    source: str | int = known.SOURCE.default,
    weigh_residuals: bool = known.WEIGH_RESIDUALS.default,
    n_atoms: int | None = known.N_ATOMS.default,
    alpha: float = known.ALPHA.default,
    beta: float = known.BETA.default,
    gamma: float = known.GAMMA.default,
    eta: float = known.ETA.default,
    max_iter: int = known.MAX_ITER.default,
    n_endmembers: int = known.N_ENDMEMBERS.default,
    refine: bool = known.REFINE.default,
    output_report: File = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Learn a dictionary of variability, to treat several images alike. This is `almm:learndictionary`.

    Parameters
    ----------
    endmembers : path or None
        A spectral library. It is matched to the image's bands and units. None extracts endmembers from the image.
    output : path
        The dictionary, as JSON.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.learn_dictionary_raster("scene.tif", "library.csv", "dictionary.json")
    {'output': 'dictionary.json'}
    """
    from ...workflows.jobs.learn_dictionary import LearningJob, run_learning

    return run_learning(LearningJob.of(locals(), input=image), as_progress(progress))


@documented_for_files
def classify_sam_raster(
    image: File,
    endmembers: File,
    output: File,
    *,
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
    max_angle: float = known.MAX_ANGLE.default,
    output_angle: File = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Give each pixel the class of the spectrum at the smallest angle. This is `almm:classifysam`.

    Parameters
    ----------
    output : path
        A raster of class numbers from 1. 0 is unclassified or nodata.
    output_angle : path
        A raster of the angle to the most similar spectrum, in degrees.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.classify_sam_raster("scene.tif", "library.csv", "classes.tif", max_angle=15)
    {'output': 'classes.tif'}
    """
    from ...workflows.jobs.classify_sam import AngleJob, run_classify

    return run_classify(AngleJob.of(locals(), input=image), as_progress(progress))
