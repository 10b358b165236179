"""Scoring arrays, and simulating scenes whose truth is known."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...common import parameters as known
from ...common.arrays import ArrayLike, as_floats
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.progress import Progress
from ...common.translation import tr
from ...common.windows import Window
from ...core.evaluation.simulation import SimulatedScene, simulate_scene
from ...core.numerics.blas import serial_blas
from ...workflows.steps.images.scene_setup import open_scene
from ...workflows.steps.options import SceneOptions
from ...workflows.steps.references.reconstruction import score_reconstruction
from ...workflows.steps.references.scoring import (
    as_fraction_maps,
    count_magnitudes,
    log_pairing,
    pair_fractions,
    score_fractions,
    score_labels,
    whole_of,
    whole_of_estimate,
)
from ...workflows.steps.simulation_setup import SimulationOptions, choose_endmembers
from ..arguments import as_library, as_progress
from ..cubes import Cube
from ..keyword_docs import documented_for_arrays
from ..labels import CLASS, classes_of, laid_out_as, leading
from ..results import Evaluation


@documented_for_arrays
@serial_blas()
def evaluate(
    abundances: ArrayLike,
    reference: ArrayLike | None = None,
    *,
    cube: ArrayLike | None = None,
    reconstruction: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Score abundances against a reference, and a reconstruction against its cube.

    Parameters
    ----------
    abundances : array (classes, rows, columns)
        The estimate, with NaN for nodata.
    reference : array (classes, rows, columns) or (rows, columns)
        True fractions, from 0 to 1 or in percent; or class numbers. Classes are paired by the coordinate `class` of
        DataArrays, and otherwise by the best assignment.
    cube : array (bands, rows, columns)
        The cube that was unmixed.
    reconstruction : array (bands, rows, columns)
        Its reconstruction. The two give `rrmse` and `asam`.

    Returns
    -------
    Evaluation
        The scores, and how the classes were paired.

    Examples
    --------
    >>> scene = almm.simulate(size=30)
    >>> result = almm.unmix(scene.cube, scene.endmembers)
    >>> almm.evaluate(result.abundances, scene.abundances).armse < 0.1
    True
    """
    progress, result = as_progress(progress), Evaluation()
    if reference is not None:
        result = _score_abundances(leading(abundances, [CLASS]), leading(reference, [CLASS]), progress)
    if cube is not None or reconstruction is not None:
        pair = cube, laid_out_as(leading(reconstruction), leading(cube), progress)
        given = [Cube(_in_three_dimensions(one), SceneOptions(), None, progress) for one in pair if one is not None]
        if len(given) < 2 or (given[0].image.n_bands, given[0].shape) != (given[1].image.n_bands, given[1].shape):
            raise AlmmError(
                tr("The image and its reconstruction are compared with each other. Give both, in one shape.")
            )
        scene = open_scene(given[0].image, SceneOptions(), progress.part(0, 0.1))
        rrmse, asam = score_reconstruction(
            scene, given[1].image, Window(0, 0, *scene.image.source.shape), progress.part(0.1, 1)
        )
        result = replace(result, rrmse=rrmse, asam=asam)
    return result


def _in_three_dimensions(values: Any) -> Any:
    """Dates or the like are scored as more pixels."""
    if getattr(values, "ndim", 0) <= 3:
        return values
    return as_floats(leading(values), "cube").reshape(len(leading(values)), -1)


def _score_abundances(abundances: Any, reference: Any, progress: Progress) -> Evaluation:
    estimate, source = np.atleast_1d(as_floats(abundances, "abundances")), tr("the reference")
    truth = as_floats(laid_out_as(reference, abundances, progress), "reference")
    if not estimate.size or estimate.shape[1:] not in (truth.shape, truth.shape[1:]):
        raise AlmmError(
            tr("The reference has the shape {own}. Give one of {other}.", own=truth.shape, other=estimate.shape)
        )
    flat, mapped = estimate.reshape(len(estimate), -1), _names(abundances, len(estimate), "abundances")
    if truth.shape == estimate.shape[1:]:
        scores = score_labels(lambda: [(flat, truth.ravel())], str, mapped, source)
        pairs = {int(scores.reference[index]): band for index, band in scores.pairs.items()}
    else:
        whole = whole_of(count_magnitudes(truth), progress)
        blocks = [
            (
                flat / whole_of_estimate(count_magnitudes(flat), progress),
                as_fraction_maps(truth.reshape(len(truth), -1), whole, len(flat)),
            )
        ]
        paired = pair_fractions(blocks.copy, _names(reference, len(truth), "reference"), mapped)
        scores = score_fractions(blocks.copy, paired, source)
        pairs = scores.pairs
    log_pairing(scores, progress)
    return Evaluation(scores.armse, scores.oa, pairs={int(key): int(band) for key, band in pairs.items()})


def _names(maps: Any, count: int, argument: str) -> list[str]:
    """Without names of their own they are called as the caller would index them, and no name pairs with another."""
    names = classes_of(maps)
    return names if names and len(names) == count else [f"{argument}[{index}]" for index in range(count)]


@documented_for_arrays
@serial_blas()
def simulate(
    library: ArrayLike | Library | None = None,
    *,
    n_endmembers: int = known.SIMULATED_ENDMEMBERS.default,
    size: int = known.SIZE.default,
    snr: float = known.SNR.default,
    noise: str | int = known.NOISE.default,
    scale_min: float = known.SCALE_MIN.default,
    scale_max: float = known.SCALE_MAX.default,
    seed: int = known.SEED.default,
    progress: Progress | None = None,
) -> SimulatedScene:
    """Make a scene to the recipe of the ALMM paper, with its true abundances.

    Parameters
    ----------
    library : array (bands, spectra), Library or None
        Spectra to draw the endmembers from. None generates plausible ones.
    n_endmembers : int
        How many materials to mix.

    Returns
    -------
    SimulatedScene
        The cube (bands, size, size), the abundances (n_endmembers, size, size) and the endmembers.

    Examples
    --------
    >>> almm.simulate(size=30, n_endmembers=3).abundances.shape
    (3, 30, 30)
    """
    options, progress = SimulationOptions.of(locals()), as_progress(progress)
    chosen = choose_endmembers(None if library is None else as_library(library, None), options, progress)
    endmembers = chosen.groups[0].values
    return simulate_scene(endmembers, options.recipe(endmembers))
