"""Unmixing many rasters alike."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ...common import parameters as known
from ...common.arrays import ArrayLike
from ...common.dictionary import Dictionary
from ...common.options import File
from ...common.progress import Progress
from ..arguments import as_progress
from ..keyword_docs import documented_for_files


@documented_for_files
def unmix_series(
    images: Iterable[File] | File,
    endmembers: File,
    output_folder: File,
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
    maps: Sequence[str | int] = known.SERIES_MAPS.default,
    output_table: File = None,
    output_report: File = None,
    scheduler: Any = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Unmix many scenes with one library and one dictionary. This is `almm:unmixseries`.

    A scene that fails draws a warning. A second call skips the scenes that are finished and unchanged.

    Parameters
    ----------
    images : sequence of paths
        Rasters or products, on any grids and from any sensors. A path may have the wildcard *.
    output_folder : path
        Gets each scene's maps, as `<scene>_abundances.tif` and so on.
    area : path
        Polygons to work in, in any CRS. The table has the cover of each.
    dictionary : path, Dictionary or None
        One from `learn_dictionary_raster`. None learns one for each sensor, on a sample of all its scenes.
    maps : sequence of str
        More maps for each scene, among "scale", "rmse", "class", "uncertainty" and "variability".
    output_table : path
        A table of the cover of each class, by scene, date and polygon.
    scheduler : str or distributed.Client
        A Dask cluster whose workers see the scenes and the output folder. Each takes whole scenes.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword, and the number of scenes that "failed".

    Examples
    --------
    >>> almm.unmix_series(["scene.tif"], "library.csv", "series", output_table="cover.csv")
    {'output_table': 'cover.csv', 'output_folder': 'series', 'failed': 0}
    """
    from ...workflows.jobs.unmix_series import SeriesJob, run_series

    return run_series(SeriesJob.of(locals(), inputs=images), as_progress(progress))
