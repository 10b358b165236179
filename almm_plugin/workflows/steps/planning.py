"""From a scene, materials and options to the method that will run on every block."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.dictionary import Dictionary
from ...common.errors import AlmmError
from ...common.parameters import SPATIAL
from ...common.progress import Progress
from ...common.translation import tr
from ...core.numerics.backend import describe_backend, prepare_kernels
from ...core.pixels.blocks import BlockSolver
from ...core.unmixing.almm.algorithm1_unmixing import AdmmMethod, History
from ...core.unmixing.almm.uncertainty import fit_error_model
from ...core.unmixing.method import Method, Problem, Solution
from ...core.unmixing.projection import Projection
from ...core.unmixing.registry import ALMM, METHOD, Entry, entry_of
from ...core.unmixing.spatial.spatial_method import SpatialMethod
from .almm_methods import almm_method
from .dictionaries import learn, warn_of_other_endmembers, without_outliers
from .images.scene import Scene
from .matching import Materials, match_dictionary
from .mixing import warn_of_other_mixing
from .options import AlmmOptions, ClassicOptions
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

    @property
    def pixel_method(self) -> Method:
        """The method as it treats a pixel that has no neighbours, such as those of the sample."""
        return self.method.inner if isinstance(self.method, SpatialMethod) else self.method

    @property
    def endmembers(self) -> Array:
        """(D, classes)."""
        mixed = self.method.model.endmembers if self.method.fits_endmembers else self.materials.means
        return self.scene.encoding.as_physical(mixed)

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
        prepare_kernels(self.method.kernels, progress)
        progress.info(describe_backend())
        errors = fit_error_model(self.pixel_method, self.scene.pixels) if "uncertainty" in wanted else None
        image = self.scene.image
        return BlockSolver(
            image.source, self.scene.encoding, self.method, frozenset(wanted), dtype, errors, image.n_bands
        )


def plan_almm(
    scene: Scene, materials: Materials, dictionary: Dictionary | None, options: AlmmOptions, progress: Progress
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
        progress.info(tr("Dictionary: {atoms} atoms, as given.", atoms=dictionary.atoms.shape[1]))
        given["dictionary"] = origin_of(options.dictionary)
    else:
        if dictionary is not None:
            progress.warn(tr("N_ATOMS is 0, so the given dictionary is not used. Clear one of the two."))
        scene = without_outliers(scene, materials, options, progress)
        dictionary, histories = learn(scene, materials, options, progress)
    method = almm_method(scene, materials, dictionary, options, progress)
    if scene.has_layout and options.use(SPATIAL):
        method = SpatialMethod(method, scene.pixels)
    parameters = {**settings(scene, materials, options), **given, "n_atoms": dictionary.atoms.shape[1]}
    if dictionary.atoms.size:
        parameters.update(source=dictionary.provenance.get("source", "given"), beta=dictionary.beta)
    return Plan(scene, materials, method, ALMM, parameters, dictionary, histories)


def plan_classic(scene: Scene, materials: Materials, options: ClassicOptions, progress: Progress) -> Plan:
    entry = entry_of(options.use(METHOD))
    if not entry.takes(len(materials.labels)):
        raise AlmmError(
            tr(
                "The library has {count} spectra, and {method} takes at most {limit}. Thin it out, or use ALMM.",
                count=len(materials.labels),
                method=entry.name,
                limit=entry.most_spectra,
            )
        )
    problem = Problem(materials.spectra, materials.labels, materials.means, scene.pixels, scene.unit, scene.has_layout)
    method = entry.load_builder()(problem, options, progress)
    return Plan(scene, materials, method, entry, settings(scene, materials, options))
