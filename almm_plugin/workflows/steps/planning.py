"""From a scene, materials and options to the method that will run on every block."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.dictionary import Dictionary
from ...common.errors import TooLarge
from ...common.parameters import ALL_SPECTRA, SPATIAL
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.numerics.active_set import numpy_delay
from ...core.numerics.backend import describe_backend, prepare_kernels
from ...core.pixels.blocks import UNMODELLED, BlockSolver
from ...core.unmixing.almm.algorithm1_unmixing import AdmmMethod, History
from ...core.unmixing.almm.subclasses import group_means
from ...core.unmixing.almm.uncertainty import fit_error_model
from ...core.unmixing.classic.linear import with_every_spectrum
from ...core.unmixing.method import Method, Problem, Solution
from ...core.unmixing.projection import Projection
from ...core.unmixing.registry import ALMM, MESMA, METHOD, Entry, entry_of
from ...core.unmixing.spatial.spatial_method import SpatialMethod
from .almm_methods import almm_method
from .dictionaries import learn, warn_of_other_endmembers, without_outliers
from .images.scene import Scene
from .images.spool import SpooledSource
from .matching import Materials, match_dictionary
from .mixing import warn_of_other_mixing, white_of
from .model_search import announce_search
from .options import AlmmOptions, ClassicOptions, MesmaOptions
from .provenance import origin_of, settings

_SAMPLE_WORK = 20_000  # pixels times endmembers, for a first look at the fit


@dataclass(frozen=True)
class Plan:
    scene: Scene
    materials: Materials
    method: Method
    entry: Entry
    parameters: dict[str, Any]  # what shaped the result
    dictionary: Dictionary | None = None
    histories: dict[str, History] = field(default_factory=dict)
    problem: Problem | None = None  # from which the registry built the method

    @property
    def pixel_method(self) -> Method:
        """The method as it treats a pixel that has no neighbours, such as those of the sample."""
        return self.method.inner if isinstance(self.method, SpatialMethod) else self.method

    @property
    def endmembers(self) -> Array:
        """(D, classes)."""
        mixed = self.method.model.endmembers if self.method.fits_endmembers else self.materials.means
        if mixed.shape[1] > len(self.materials.classes):
            mixed = group_means(mixed, self.materials.labels)
        return self.scene.encoding.as_physical(mixed)

    @cached_property
    def saving(self) -> float:
        """The seconds by which numba would shorten the pass over all pixels."""
        holed = float(np.isnan(self.scene.sample.pixels).any(axis=0).mean())
        delay = self.method.numpy_delay + numpy_delay(self.method.model.n_endmembers, holed)
        return delay * math.prod(self.scene.image.source.shape) if self.method.kernels else 0.0

    @cached_property
    def sample_fit(self) -> tuple[Projection, Solution]:
        method, pixels = self.pixel_method, self.scene.pixels
        step = max(1, pixels.shape[1] * max(20, method.model.n_endmembers) // _SAMPLE_WORK)
        projection = method.project(pixels[:, ::step])
        return projection, method.solve(projection)

    def all_histories(self) -> dict[str, History]:
        """Those of "learning" and, for the published solver, of "unmixing" the sample."""
        method = self.pixel_method
        return (
            {**self.histories, "unmixing": method.history(self.scene.pixels)}
            if isinstance(method, AdmmMethod)
            else self.histories
        )

    def solver(self, wanted: set[str], progress: Progress, dtype: type = np.float32) -> BlockSolver:
        prepare_kernels(self.method.kernels, progress, self.saving)
        if self.method.kernels:
            progress.info(describe_backend())
        errors = fit_error_model(self.pixel_method, self.scene.pixels) if "uncertainty" in wanted else None
        image = self.scene.image
        maps = frozenset({*wanted, UNMODELLED} if self.method.may_decline else wanted)
        solver = BlockSolver(
            image.source, self.scene.encoding, self.method, maps, dtype, errors, image.n_bands, self.saving
        )
        shares_blocks = solver.halo and image.is_packed and len(solver.tiling()) > 1
        return replace(solver, source=SpooledSource(image.source)) if shares_blocks else solver


def plan_almm(
    scene: Scene,
    materials: Materials,
    dictionary: Dictionary | None,
    options: AlmmOptions,
    progress: Progress,
    shows_dictionary: bool = True,
) -> Plan:
    histories: dict[str, History] = {}
    given: dict[str, Any] = {}
    if dictionary is not None and options.n_atoms != 0:
        name = str(options.dictionary) if isinstance(options.dictionary, (str, os.PathLike)) else tr("The dictionary")
        scene, materials, dictionary = match_dictionary(scene, materials, dictionary, name, progress)
        if dictionary.class_model or dictionary.scale_weight is not None:  # then the typical scale is still to learn
            scene = without_outliers(scene, materials, options, progress)
        warn_of_other_mixing(dictionary, scene, progress)
        warn_of_other_endmembers(dictionary, materials, progress)
        progress.info(tr("How the materials vary is taken from the given dictionary."))
        given["dictionary"] = origin_of(options.dictionary)
    else:
        if dictionary is not None:
            progress.warn(tr("N_ATOMS is 0, so the given dictionary is not used. Clear one of the two."))
        scene = without_outliers(scene, materials, options, progress)
        dictionary, histories = learn(scene, materials, options, progress, shows_dictionary)
    method = almm_method(scene, materials, dictionary, options, progress)
    if scene.has_layout and options.use(SPATIAL):
        method = SpatialMethod(method, scene.pixels)
    parameters = {**settings(scene, materials, options), **given, "n_atoms": dictionary.atoms.shape[1]}
    if dictionary.atoms.size:
        parameters.update(source=dictionary.provenance.get("source", "given"), beta=dictionary.beta)
    return Plan(scene, materials, method, ALMM, parameters, dictionary, histories)


def plan_classic(scene: Scene, materials: Materials, options: ClassicOptions, progress: Progress) -> Plan:
    entry, problem = entry_of(options.use(METHOD)), _problem(scene, materials)
    is_grouped = entry.uses_means and materials.has_groups and options.use(ALL_SPECTRA)
    if is_grouped or not entry.uses_means:
        _demand_few_spectra(entry, materials)
    build = entry.load_builder()
    method = with_every_spectrum(build, problem, options, progress) if is_grouped else build(problem, options, progress)
    return Plan(scene, materials, method, entry, settings(scene, materials, options), problem=problem)


def plan_mesma(scene: Scene, materials: Materials, options: MesmaOptions, pixels: float, progress: Progress) -> Plan:
    """`pixels` is how many each thread will have to solve."""
    lit, shade = materials.lit, None
    _demand_few_spectra(MESMA, lit)
    if materials.is_shade.any():
        shade = materials.means[:, materials.is_shade].mean(axis=1)
        names = [name for name in materials.classes if name not in lit.classes]
        progress.info(tr("Shade is the mean of {names}, and gets no band of its own.", names=listed(names)))
    announce_search(lit, options, pixels, progress)
    problem = replace(_problem(scene, lit), white=white_of(scene, tr("MESMA"), progress), shade=shade)
    method = MESMA.load_builder()(problem, options, progress)
    return Plan(scene, lit, method, MESMA, settings(scene, lit, options), problem=problem)


def _problem(scene: Scene, materials: Materials) -> Problem:
    library = materials.spectra, materials.labels, materials.means
    return Problem(*library, scene.pixels, scene.unit, scene.has_layout, materials.classes, materials.numbers)


def _demand_few_spectra(entry: Entry, materials: Materials) -> None:
    if len(materials.labels) > entry.most_spectra:
        raise TooLarge(
            tr(
                "The library has {count} spectra, and {method} takes at most {limit}. Thin it out with 'Check a "
                "library' (checklibrary), or use ALMM.",
                count=len(materials.labels),
                method=entry.name,
                limit=entry.most_spectra,
            )
        )
