"""Searching rasters for the best few spectra of a library, and for targets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...common import parameters as known
from ...common.arrays import ArrayLike
from ...common.options import File
from ...common.progress import Progress
from ..arguments import as_progress
from ..keyword_docs import documented_for_files


@documented_for_files
def mesma_raster(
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
    min_classes: int = known.MIN_CLASSES.default,
    max_classes: int = known.MAX_CLASSES.default,
    min_fraction: float = known.MIN_FRACTION.default,
    max_fraction: float = known.MAX_FRACTION.default,
    min_shade: float = known.MIN_SHADE.default,
    max_shade: float = known.MAX_SHADE.default,
    max_rmse: float = known.MAX_RMSE.default,
    min_gain: float = known.MIN_GAIN.default,
    output_shade: File = None,
    output_models: File = None,
    output_rmse: File = None,
    scheduler: Any = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Give each pixel of a raster the few spectra that explain it best together with shade. This is `almm:mesma`.

    Parameters
    ----------
    output : path
        The abundances without shade, with one band per class. Unmodelled pixels are nodata.
    output_shade : path
        A raster of the fraction of shade.
    output_models : path
        A raster with one band per class: the chosen spectrum's number in the library, from 1, or 0 for none.
    output_rmse : path
        A raster of the chosen model's misfit, in the image's units.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword, and the number of pixels that are "unmodelled".

    Examples
    --------
    >>> almm.mesma_raster("scene.tif", "library.csv", "cover.tif", max_classes=3, min_shade=-0.3, max_rmse=0)
    {'output': 'cover.tif', 'unmodelled': 0}
    """
    from ...workflows.jobs.mesma import MesmaJob, run_mesma

    return run_mesma(MesmaJob.of(locals(), input=image), as_progress(progress))


@documented_for_files
def detect_raster(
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
    output_infeasibility: File = None,
    scheduler: Any = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Map targets in a raster whose other materials are unknown. This is `almm:detect`.

    Parameters
    ----------
    endmembers : path
        A spectral library of the targets. The spectra of one class are averaged.
    output : path
        The matched filter's score, with one band per target: 0 for the background's mean, and 1 for the target.
    output_infeasibility : path
        A raster of how unlike a mixture of each target and the background a pixel is.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.detect_raster("scene.tif", "library.csv", "score.tif")
    {'output': 'score.tif'}
    """
    from ...workflows.jobs.detect import DetectionJob, run_detection

    return run_detection(DetectionJob.of(locals(), input=image), as_progress(progress))
