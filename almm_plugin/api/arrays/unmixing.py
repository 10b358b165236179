"""Unmixing and classifying arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...common import parameters as known
from ...common.arrays import ArrayLike
from ...common.dictionary import Dictionary
from ...common.library import Library
from ...common.options import File
from ...common.parameter_kinds import Choices
from ...common.progress import Progress
from ...core.numerics.blas import serial_blas
from ...core.unmixing.registry import ALMM, METHOD, Entry, entry_of
from ...workflows.running.streaming import warn_of_unconverged
from ...workflows.steps.options import AlmmOptions, AngleOptions, ClassicOptions, LearningOptions
from ...workflows.steps.planning import Plan
from ...workflows.steps.preparation import prepare_classic, prepare_classifier, prepare_dictionary, prepare_unmixing
from ..arguments import as_dictionary, as_library, as_progress
from ..cubes import Cube
from ..keyword_docs import documented_for_arrays
from ..labels import CLASS
from ..results import Classification, Unmixing

_FIRST_DIMENSIONS = {"abundances": CLASS, "uncertainty": CLASS, "coefficients": "atom"}


@documented_for_arrays
@serial_blas()
def unmix(
    cube: ArrayLike,
    endmembers: ArrayLike | Library | None = None,
    *,
    classes: Sequence[Any] | ArrayLike | None = None,
    wavelengths: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    exclude_bands: str | ArrayLike | None = None,
    outputs: Sequence[str] = (),
    dictionary: Dictionary | File | ArrayLike = None,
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
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> Unmixing:
    """Map how much of each material lies in each pixel, with the Augmented Linear Mixing Model.

    Parameters
    ----------
    endmembers : array (bands, spectra), Library or None
        The spectra of the materials, in the cube's units. Several per class give the best result. None extracts them.
    outputs : sequence of str
        More maps to compute, among "rmse", "variability", "uncertainty", "coefficients" and "reconstruction".
    dictionary : Dictionary, path, array (bands, atoms) or None
        One from `learn_dictionary`, its file, or atoms that go with `beta`. None learns one.

    Returns
    -------
    Unmixing
        The abundances (classes, rows, columns), the scale and the other maps. A Dask cube gives lazy ones.

    Examples
    --------
    >>> scene = almm.simulate(size=30)
    >>> result = almm.unmix(scene.cube, scene.endmembers, outputs=["rmse"])
    >>> result.abundances.shape, result.rmse.shape
    ((5, 30, 30), (30, 30))
    """
    options, progress = AlmmOptions.of(locals()), as_progress(progress)
    taken, wanted = Cube(cube, options, wavelengths, progress), _wanted(outputs, ALMM)
    library = None if endmembers is None else as_library(endmembers, classes, taken.image.n_bands)
    given = as_dictionary(dictionary, options, taken.image.n_bands)
    plan = prepare_unmixing(taken.image, library, given, options, progress.part(0, 0.3))
    return _unmixing(taken, plan, wanted, options.threads, progress.part(0.3, 1))


@documented_for_arrays
@serial_blas()
def unmix_classic(
    cube: ArrayLike,
    endmembers: ArrayLike | Library,
    method: str | int = METHOD.default,
    *,
    classes: Sequence[Any] | ArrayLike | None = None,
    wavelengths: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    exclude_bands: str | ArrayLike | None = None,
    outputs: Sequence[str] = (),
    all_spectra: bool = known.ALL_SPECTRA.default,
    mixing: str | int = known.MIXING.default,
    sparsity: float = known.SPARSITY.default,
    elmm_lambda: float = known.ELMM_LAMBDA.default,
    plmm_alpha: float = known.PLMM_ALPHA.default,
    plmm_beta: float = known.PLMM_BETA.default,
    plmm_gamma: float = known.PLMM_GAMMA.default,
    max_iter: int = known.CLASSIC_MAX_ITER.default,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> Unmixing:
    """Unmix with plain least squares, or with one of the methods that the ALMM paper compares with.

    Parameters
    ----------
    method : str or int
        "FCLSU", "CLSU", "SCLSU", "SUnSAL", "SSUnSAL", "ELMM", "PLMM" or "UCLS", or its index.
    outputs : sequence of str
        More maps to compute, among "rmse" and "reconstruction".

    Returns
    -------
    Unmixing
        The abundances (classes, rows, columns), the scale and the other maps. A Dask cube gives lazy ones.

    Examples
    --------
    >>> scene = almm.simulate(size=30)
    >>> almm.unmix_classic(scene.cube, scene.endmembers, "SCLSU").abundances.shape
    (5, 30, 30)
    """
    options, progress = ClassicOptions.of(locals()), as_progress(progress)
    taken, wanted = Cube(cube, options, wavelengths, progress), _wanted(outputs, entry_of(options.method))
    library = as_library(endmembers, classes, taken.image.n_bands)
    plan = prepare_classic(taken.image, library, options, progress.part(0, 0.3))
    return _unmixing(taken, plan, wanted, options.threads, progress.part(0.3, 1))


@documented_for_arrays
@serial_blas()
def learn_dictionary(
    cube: ArrayLike,
    endmembers: ArrayLike | Library | None,
    *,
    classes: Sequence[Any] | ArrayLike | None = None,
    wavelengths: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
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
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> Dictionary:
    """Learn the dictionary of variability that `unmix` would learn, to treat several cubes alike.

    Parameters
    ----------
    endmembers : array (bands, spectra), Library or None
        The spectra of the materials, in the cube's units. None extracts them.

    Returns
    -------
    Dictionary
        For the keyword `dictionary` of `unmix`, or for `write_dictionary`.

    Examples
    --------
    >>> scene = almm.simulate(size=30)
    >>> dictionary = almm.learn_dictionary(scene.cube, scene.endmembers, n_atoms=10)
    >>> dictionary.atoms.shape[1]
    10
    """
    options, progress = LearningOptions.of(locals()), as_progress(progress)
    image = Cube(cube, options, wavelengths, progress).image
    library = None if endmembers is None else as_library(endmembers, classes, image.n_bands)
    return prepare_dictionary(image, library, options, progress).dictionary


@documented_for_arrays
@serial_blas()
def classify_sam(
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
    max_angle: float = known.MAX_ANGLE.default,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> Classification:
    """Give each pixel the class of the spectrum at the smallest angle.

    Parameters
    ----------
    endmembers : array (bands, spectra) or Library
        The spectra to compare each pixel with.

    Returns
    -------
    Classification
        The class numbers and the angles, each (rows, columns).

    Examples
    --------
    >>> scene = almm.simulate(size=30)
    >>> almm.classify_sam(scene.cube, scene.endmembers, max_angle=15).labels.shape
    (30, 30)
    """
    options, progress = AngleOptions.of(locals()), as_progress(progress)
    taken = Cube(cube, options, wavelengths, progress)
    library = as_library(endmembers, classes, taken.image.n_bands)
    ready = prepare_classifier(taken.image, library, options, progress.part(0, 0.05), np.float64)
    maps = taken.gather(ready.classifier, ("classes", "angle"), options.threads, progress.part(0.05, 1))
    labels, angle = taken.labels.on_map("labels", maps["classes"][0]), taken.labels.on_map("angle", maps["angle"][0])
    return Classification(labels, angle, ready.materials.classes)


def _wanted(outputs: Sequence[str], entry: Entry) -> list[str]:
    always = ("abundances", "scale")
    offered = [name for name in entry.maps if name not in (*always, "classes")]
    return [*always, *Choices("outputs", (), offered).check(outputs)]


def _unmixing(cube: Cube, plan: Plan, wanted: Sequence[str], threads: int, progress: Progress) -> Unmixing:
    solver, classes, labels = plan.solver(set(wanted), progress, np.float64), plan.materials.classes, cube.labels
    if cube.is_lazy:  # the maps are computed after this call, when nobody may be listening
        projection, solution = plan.sample_fit
        warn_of_unconverged(solution.unconverged, len(projection.valid), progress)
    maps, own_maps = {}, {}
    for name, values in cube.gather(solver, wanted, threads, progress).items():
        if name in plan.method.own_maps:
            own_maps[name] = labels.on_map(name, values, "layer", plan.method.own_maps[name])
        elif name == "reconstruction":
            maps[name] = labels.on_map(name, values, labels.band)
        elif first := _FIRST_DIMENSIONS.get(name):
            maps[name] = labels.on_map(name, values, first, classes if first == CLASS else None)
        else:
            maps[name] = labels.on_map(name, values[0])
    return Unmixing(
        classes=classes,
        endmembers=labels.on_spectra(plan.scene.on_all_bands(plan.endmembers), classes),
        dictionary=plan.dictionary,
        histories=plan.all_histories(),
        parameters=plan.parameters,
        own_maps=own_maps,
        **maps,
    )
