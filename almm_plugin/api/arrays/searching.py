"""Searching arrays for the best few spectra of a library, and for targets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...common import parameters as known
from ...common.arrays import ArrayLike
from ...common.library import Library
from ...common.progress import Progress
from ...core.numerics.blas import serial_blas
from ...core.pixels.blocks import UNMODELLED
from ...core.unmixing.registry import MESMA, MTMF
from ...workflows.steps.model_search import pixels_per_thread
from ...workflows.steps.options import MesmaOptions, SceneOptions
from ...workflows.steps.preparation import prepare_detection, prepare_mesma
from ..arguments import as_library, as_progress
from ..cubes import Cube
from ..keyword_docs import documented_for_arrays
from ..labels import CLASS
from ..results import Detection, MesmaResult


@documented_for_arrays
@serial_blas()
def mesma(
    cube: ArrayLike,
    endmembers: ArrayLike | Library,
    *,
    classes: Sequence[Any] | ArrayLike | None = None,
    wavelengths: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    exclude_bands: str | ArrayLike | None = None,
    min_classes: int = known.MIN_CLASSES.default,
    max_classes: int = known.MAX_CLASSES.default,
    min_fraction: float = known.MIN_FRACTION.default,
    max_fraction: float = known.MAX_FRACTION.default,
    min_shade: float = known.MIN_SHADE.default,
    max_shade: float = known.MAX_SHADE.default,
    max_rmse: float = known.MAX_RMSE.default,
    min_gain: float = known.MIN_GAIN.default,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> MesmaResult:
    """Give each pixel the few spectra that explain it best together with shade (Roberts et al. 1998).

    Parameters
    ----------
    endmembers : array (bands, spectra) or Library
        The spectra to choose from, in the cube's units. A model has at most one of each class.

    Returns
    -------
    MesmaResult
        The abundances without shade (classes, rows, columns), the shade, the models and their misfit.

    Examples
    --------
    >>> scene = almm.simulate(size=30)
    >>> almm.mesma(scene.cube, scene.endmembers, max_classes=3, min_shade=-0.3, max_rmse=0).abundances.shape
    (5, 30, 30)
    """
    options, progress = MesmaOptions.of(locals()), as_progress(progress)
    taken = Cube(cube, options, wavelengths, progress)
    library = as_library(endmembers, classes, taken.image.n_bands)
    # A lazy result may be computed in part, or on a cluster, so only the library's size can rule it out.
    pixels = 0 if taken.is_lazy else pixels_per_thread(math.prod(taken.shape), options.threads)
    plan = prepare_mesma(taken.image, library, options, pixels, progress.part(0, 0.05))
    solver, names = plan.solver(set(MESMA.maps), progress, np.float64), plan.materials.classes
    maps = taken.gather(solver, (*MESMA.maps, UNMODELLED), options.threads, progress.part(0.05, 1))
    by_class = {name: taken.labels.on_map(name, maps[name], CLASS, names) for name in ("abundances", "models")}
    single = {name: taken.labels.on_map(name, maps[name][0]) for name in ("shade", "rmse")}
    unmodelled = taken.labels.on_map(UNMODELLED, maps[UNMODELLED][0] == 1)
    return MesmaResult(**by_class, **single, unmodelled=unmodelled, classes=names, parameters=plan.parameters)


@documented_for_arrays
@serial_blas()
def detect(
    cube: ArrayLike,
    endmembers: ArrayLike | Library,
    *,
    classes: Sequence[Any] | ArrayLike | None = None,
    wavelengths: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    exclude_bands: str | ArrayLike | None = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> Detection:
    """Map targets among unknown materials, with the mixture-tuned matched filter.

    Parameters
    ----------
    endmembers : array (bands, spectra), array (bands,) or Library
        The targets, in the cube's units. The spectra of one class are averaged.

    Returns
    -------
    Detection
        The score and the infeasibility, each (targets, rows, columns). A Dask cube is read once, and gives lazy ones.

    Examples
    --------
    >>> scene = almm.simulate(size=40)
    >>> almm.detect(scene.cube, scene.endmembers[:, 0]).score.shape
    (1, 40, 40)
    """
    options, progress = SceneOptions.of(locals()), as_progress(progress)
    taken = Cube(cube, options, wavelengths, progress)
    library = as_library(endmembers, classes, taken.image.n_bands)
    plan = prepare_detection(taken.image, library, options, True, progress.part(0, 0.5))
    solver, names = plan.solver(set(MTMF.maps), progress, np.float64), plan.materials.classes
    maps = taken.gather(solver, MTMF.maps, options.threads, progress.part(0.5, 1))
    labelled = {name: taken.labels.on_map(name, values, CLASS, names) for name, values in maps.items()}
    return Detection(**labelled, classes=names, parameters=plan.parameters)
