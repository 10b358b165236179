"""Jobs on arrays, with bands first. NaN is nodata.

Keyword options are the Processing parameters of the same algorithm, in lower case. Spectra are taken in the
cube's units. `classes` names each spectrum's class; `wavelengths` (nm) are the cube's.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.dictionary import Dictionary
from ..common.errors import AlmmError
from ..common.progress import Progress
from ..common.translation import tr
from ..core.evaluation.metrics import RunningMean, reconstruction_errors
from ..core.evaluation.simulation import SimulatedScene, simulate_scene
from ..core.numerics.blas import serial_blas
from ..core.unmixing.almm.algorithm1_unmixing import History
from ..core.unmixing.classic.sam import AngleClassifier
from ..formats.dictionary_file import read_dictionary
from ..workflows.steps.dictionaries import learn
from ..workflows.steps.endmembers import estimate_count, find_endmembers, wide_sample
from ..workflows.steps.images.scene import SAMPLE_SIZE, Scene, open_scene
from ..workflows.steps.matching import BandSet, match_library, on_bands
from ..workflows.steps.options import (
    AlmmOptions,
    AngleOptions,
    ClassicOptions,
    ExtractionOptions,
    LearningOptions,
    SceneOptions,
    choose,
)
from ..workflows.steps.planning import Plan, choose_materials, plan_almm, plan_classic, review
from ..workflows.steps.ranking import Matches, MatchOptions, rank_matches
from ..workflows.steps.references.scoring import pair_fractions, score_fractions, score_labels
from ..workflows.steps.simulation_setup import SimulationOptions, choose_endmembers
from .cubes import Cube, as_floats, as_library, as_wavelengths

_EXTRA_MAPS = ("rmse", "variability", "uncertainty", "coefficients", "reconstruction")
_CLASSIC_MAPS = ("rmse", "reconstruction")
_ONE_BAND = ("scale", "rmse", "variability")
_SMALL_SAMPLE = 500  # finds the empty bands, where nothing is learned


@dataclass(frozen=True)
class Unmixing:
    """Maps have the cube's shape after their first axis, and NaN for nodata. Those not asked for are None."""

    abundances: Array  # (classes, ...)
    scale: Array
    classes: tuple[str, ...]
    endmembers: Array  # (bands, classes), NaN in the bands that were left out
    dictionary: Dictionary | None = None
    histories: dict[str, History] = field(default_factory=dict)  # objective and residuals per ADMM iteration
    rmse: Array | None = None
    variability: Array | None = None
    uncertainty: Array | None = None  # (classes, ...)
    coefficients: Array | None = None  # (atoms, ...)
    reconstruction: Array | None = None  # (bands, ...)


@dataclass(frozen=True)
class Classification:
    labels: Array  # 1-based; 0 beyond `max_angle`, NaN for nodata
    angle: Array  # degrees
    classes: tuple[str, ...]


@dataclass(frozen=True)
class ExtractedEndmembers:
    endmembers: Array  # (bands, n)
    rows: Array
    columns: Array


@dataclass(frozen=True)
class Evaluation:
    armse: float | None = None
    oa: float | None = None  # percent
    rrmse: float | None = None
    asam: float | None = None  # degrees
    pairs: dict[int, int] = field(default_factory=dict)  # reference band or class to estimated band


@serial_blas()
def unmix(
    cube: Any,
    endmembers: Any = None,
    *,
    classes: Sequence[Any] | None = None,
    wavelengths: Any = None,
    outputs: Sequence[str] = (),
    progress: Progress | None = None,
    **options: Any,
) -> Unmixing:
    """Unmix with ALMM. Without `endmembers` (bands, n) they are extracted. A Dask cube gives lazy maps.

    `dictionary` is a `Dictionary`, its file, or atoms (bands, L) that go with `beta`. `outputs` asks for more
    maps: rmse, variability, uncertainty, coefficients, reconstruction.
    """
    settings, progress = AlmmOptions(**options), progress or Progress()
    learns = settings.dictionary is None and settings.n_atoms != 0
    needs_sample = learns or settings.spatial or settings.solver == "admm" or "uncertainty" in outputs
    taken, scene = _open(cube, wavelengths, settings, progress, needs_sample)
    library = None if endmembers is None else as_library(endmembers, classes, taken.image.n_bands)
    scene, materials = choose_materials(scene, library, settings, progress.part(0.05, 0.15))
    plan = plan_almm(scene, materials, _as_dictionary(settings, scene), settings, progress.part(0.15, 0.3))
    return _unmixing(taken, plan, outputs, settings, progress)


@serial_blas()
def unmix_classic(
    cube: Any,
    endmembers: Any,
    method: str | int = "FCLSU",
    *,
    classes: Sequence[Any] | None = None,
    wavelengths: Any = None,
    outputs: Sequence[str] = (),
    progress: Progress | None = None,
    **options: Any,
) -> Unmixing:
    """Unmix with FCLSU, CLSU, SCLSU, SUnSAL, SSUnSAL, ELMM or PLMM. `outputs` may add rmse and reconstruction."""
    settings, progress = ClassicOptions(method=method, **options), progress or Progress()
    needs_sample = settings.method in ("SUnSAL", "SSUnSAL", "PLMM")
    taken, scene = _open(cube, wavelengths, settings, progress, needs_sample)
    scene, materials = match_library(scene, as_library(endmembers, classes, taken.image.n_bands), progress)
    review(scene, materials, progress)
    return _unmixing(
        taken, plan_classic(scene, materials, settings, progress.part(0.05, 0.3)), outputs, settings, progress
    )


@serial_blas()
def learn_dictionary(
    cube: Any,
    endmembers: Any,
    *,
    classes: Sequence[Any] | None = None,
    wavelengths: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Dictionary:
    """The dictionary that `unmix` would learn."""
    settings, progress = LearningOptions(**options), progress or Progress()
    taken, scene = _open(cube, wavelengths, settings, progress)
    scene, materials = match_library(scene, as_library(endmembers, classes, taken.image.n_bands), progress)
    return learn(scene, materials, settings, progress.part(0.05, 1))[0]


@serial_blas()
def classify_sam(
    cube: Any,
    endmembers: Any,
    *,
    classes: Sequence[Any] | None = None,
    wavelengths: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Classification:
    """Give each pixel the class of the spectrum at the smallest angle."""
    settings, progress = AngleOptions(**options), progress or Progress()
    taken, scene = _open(cube, wavelengths, settings, progress, False)
    scene, materials = match_library(scene, as_library(endmembers, classes, taken.image.n_bands), progress)
    classifier = AngleClassifier(
        taken.image.source, scene.encoding, materials.spectra, materials.labels, settings.max_angle, np.float64
    )
    maps = taken.gather(classifier, ("classes", "angle"), settings.threads, progress.part(0.05, 1))
    return Classification(maps["classes"][0], maps["angle"][0], materials.classes)


@serial_blas()
def count_endmembers(cube: Any, *, progress: Progress | None = None, **options: Any) -> int:
    """HySime's count."""
    settings, progress = SceneOptions(**options), progress or Progress()
    _, scene = _open(cube, None, settings, progress, False)
    return estimate_count(wide_sample(scene, settings, progress.part(0.05, 0.5)).pixels, progress.part(0.5, 1))[0].count


@serial_blas()
def extract_endmembers(
    cube: Any, n_endmembers: int = 0, *, progress: Progress | None = None, **options: Any
) -> ExtractedEndmembers:
    """VCA, refined unless `refine=False`. With `n_endmembers=0` their number is estimated."""
    settings, progress = ExtractionOptions(n_endmembers=n_endmembers, **options), progress or Progress()
    _, scene = _open(cube, None, settings, progress, False)
    found = find_endmembers(scene, settings, progress.part(0.05, 1))
    return ExtractedEndmembers(scene.on_all_bands(found.materials.means), found.rows, found.columns)


@serial_blas()
def identify_endmembers(
    endmembers: Any, library: Any, *, wavelengths: Any = None, progress: Progress | None = None, **options: Any
) -> Matches:
    """Rank `library` (bands, n) against `endmembers` (bands, P), by `method` "angle" or "features"."""
    ours = as_library(endmembers, None)
    bands = BandSet.of_library(ours)
    bands = bands if wavelengths is None else replace(bands, wavelengths=as_wavelengths(wavelengths, bands.count))
    theirs = on_bands(as_library(library, None, bands.count), bands)
    return rank_matches(
        on_bands(ours, bands), theirs, bands.wavelengths, MatchOptions(**options), progress or Progress()
    )


def evaluate(abundances: Any, reference: Any = None, *, cube: Any = None, reconstruction: Any = None) -> Evaluation:
    """Score against reference fractions (classes, ...) or class numbers (...), paired by best assignment."""
    estimate, result = as_floats(abundances), Evaluation()
    if reference is not None:
        truth, mapped = as_floats(reference), [""] * len(estimate)
        if estimate.shape[1:] not in (truth.shape, truth.shape[1:]):
            raise AlmmError(
                tr("The reference has the shape {own}. Give one of {other}.", own=truth.shape, other=estimate.shape)
            )
        flat = estimate.reshape(len(estimate), -1)
        if truth.shape == estimate.shape[1:]:
            scores = score_labels(lambda: [(flat, truth.ravel())], str, mapped, tr("the reference"))
            pairs = {int(scores.reference[index]): band for index, band in scores.pairs.items()}
        else:
            blocks = [(flat, truth.reshape(len(truth), -1))]
            scores = score_fractions(
                blocks.copy, pair_fractions(blocks.copy, [""] * len(truth), mapped), tr("the reference")
            )
            pairs = scores.pairs
        result = Evaluation(scores.armse, scores.oa, pairs={int(key): int(band) for key, band in pairs.items()})
    if cube is not None or reconstruction is not None:
        if np.shape(cube) != np.shape(reconstruction):
            raise AlmmError(
                tr("The image and its reconstruction are compared with each other. Give both, in one shape.")
            )
        means = RunningMean(2)
        means.add(reconstruction_errors(*(as_floats(one).reshape(len(one), -1) for one in (cube, reconstruction))))
        result = replace(result, rrmse=float(means.means[0]), asam=float(means.means[1]))
    return result


def simulate(library: Any = None, *, progress: Progress | None = None, **options: Any) -> SimulatedScene:
    """A scene made to the paper's recipe, from spectra drawn from `library` (bands, n) or else generated."""
    settings = SimulationOptions(**options)
    chosen = choose_endmembers(None if library is None else as_library(library, None), settings, progress or Progress())
    endmembers = chosen.groups[0].values
    return simulate_scene(endmembers, settings.recipe(endmembers))


def _open(
    cube: Any, wavelengths: Any, settings: SceneOptions, progress: Progress, full_sample: bool = True
) -> tuple[Cube, Scene]:
    taken = Cube(cube, settings.mask, wavelengths)
    return taken, open_scene(
        taken.image, settings, progress.part(0, 0.05), SAMPLE_SIZE if full_sample else _SMALL_SAMPLE
    )


def _as_dictionary(settings: AlmmOptions, scene: Scene) -> Dictionary | None:
    given, n_bands = settings.dictionary, scene.image.n_bands
    if given is None or isinstance(given, Dictionary):
        return given
    if isinstance(given, (str, os.PathLike)):
        return read_dictionary(Path(given))
    atoms = np.asarray(given, dtype=np.float64)
    if atoms.ndim != 2 or len(atoms) != n_bands or not np.isfinite(atoms).all():
        raise AlmmError(
            tr(
                "The atoms have the shape {shape}. Give finite ones, as ({bands}, atoms).",
                shape=atoms.shape,
                bands=n_bands,
            )
        )
    return Dictionary(atoms, settings.beta, np.arange(1, n_bands + 1))


def _unmixing(cube: Cube, plan: Plan, outputs: Sequence[str], settings: SceneOptions, progress: Progress) -> Unmixing:
    offered = _CLASSIC_MAPS if plan.dictionary is None else _EXTRA_MAPS
    asked = [outputs] if isinstance(outputs, str) else outputs
    names = ["abundances", "scale", *(choose("outputs", name, offered) for name in asked)]
    maps = cube.gather(plan.solver(set(names), progress, np.float64), names, settings.threads, progress.part(0.3, 1))
    maps = {name: values[0] if name in _ONE_BAND else values for name, values in maps.items()}
    endmembers = plan.scene.on_all_bands(plan.materials.means)
    return Unmixing(
        classes=plan.materials.classes,
        endmembers=endmembers,
        dictionary=plan.dictionary,
        histories=plan.all_histories(),
        **maps,
    )
