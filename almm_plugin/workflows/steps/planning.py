"""From a scene, materials and options to the method that will run on every block. Arrays and files share this."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.dictionary import Dictionary
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.progress import Progress
from ...common.translation import tr
from ...core.numerics.backend import describe_backend, prepare_kernels
from ...core.pixels.blocks import BlockSolver
from ...core.unmixing.almm.algorithm1_unmixing import AdmmMethod, History
from ...core.unmixing.almm.library_method import LibraryMethod
from ...core.unmixing.almm.uncertainty import fit_error_model
from ...core.unmixing.classic.elmm import ElmmMethod
from ...core.unmixing.classic.plmm import PlmmMethod, PlmmWeights, fit_endmembers
from ...core.unmixing.method import GroupedMethod, Method, ScaledMethod, SimplexMethod, UnscaledMethod
from ...core.unmixing.model import MixingModel
from ...core.unmixing.spatial.spatial_method import SpatialMethod
from .dictionaries import learn, warn_of_other_endmembers
from .endmembers import find_endmembers
from .images.scene import Scene
from .matching import Materials, match_dictionary, match_library, warn_of_ambiguity
from .options import AlmmOptions, ClassicOptions, ExtractionOptions

MAX_SPARSE_SPECTRA = 4000  # their Gram matrix is held by every thread


@dataclass(frozen=True)
class Plan:
    scene: Scene
    materials: Materials
    method: Method
    name: str
    parameters: dict[str, Any]
    dictionary: Dictionary | None = None
    histories: dict[str, History] = field(default_factory=dict)

    @property
    def pixel_method(self) -> Method:
        """The method as it treats a pixel that has no neighbours, such as those of the sample."""
        return self.method.inner if isinstance(self.method, SpatialMethod) else self.method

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


def choose_materials(
    scene: Scene, library: Library | None, options: ExtractionOptions, progress: Progress
) -> tuple[Scene, Materials]:
    if library is None:
        return scene, find_endmembers(scene, options, progress).materials
    return match_library(scene, library, progress)


def review(scene: Scene, materials: Materials, progress: Progress) -> None:
    progress.info(scene.describe_bands())
    warn_of_ambiguity(materials, progress)


def plan_almm(
    scene: Scene, materials: Materials, dictionary: Dictionary | None, options: AlmmOptions, progress: Progress
) -> Plan:
    histories: dict[str, History] = {}
    if dictionary is not None and options.n_atoms != 0:
        source = str(options.dictionary) if isinstance(options.dictionary, (str, os.PathLike)) else tr("The dictionary")
        scene, materials, dictionary = match_dictionary(scene, materials, dictionary, source, progress)
        review(scene, materials, progress)
        warn_of_other_endmembers(dictionary, materials, progress)
        progress.info(tr("Dictionary: {atoms} atoms, as given.", atoms=dictionary.atoms.shape[1]))
    else:
        review(scene, materials, progress)
        dictionary, histories = learn(scene, materials, options, progress)
    method = _almm_method(scene, materials, dictionary, options, progress)
    if options.spatial:
        method = SpatialMethod(method, scene.pixels)
    parameters = {
        **_picked(options, "solver", "spatial", "alpha", "gamma", "eta", "max_iter", "seed"),
        "source": dictionary.provenance.get("source", "none" if not dictionary.atoms.size else "file"),
        "beta": dictionary.beta,
        "n_atoms": dictionary.atoms.shape[1],
    }
    return Plan(scene, materials, method, "ALMM", parameters, dictionary, histories)


def _almm_method(
    scene: Scene, materials: Materials, dictionary: Dictionary, options: AlmmOptions, progress: Progress
) -> Method:
    learned = dictionary.class_model
    if learned is not None and options.solver == "exact":
        if sorted(learned.classes) == sorted(materials.classes):
            return LibraryMethod(materials.means, dictionary.atoms, dictionary.beta, learned.reorder(materials.classes))
        progress.warn(
            tr(
                "The dictionary was learned for other classes, so only its atoms are used. Learn it again for the "
                "best result."
            )
        )
    elif learned is not None:
        progress.info(tr("The published ADMM uses the dictionary's atoms alone, without sub-classes or priors."))
    model = MixingModel(materials.means, dictionary.atoms, dictionary.beta)
    return (
        ScaledMethod(model)
        if options.solver == "exact"
        else AdmmMethod(model, scene.unit, options.alpha, options.max_iter)
    )


def plan_classic(scene: Scene, materials: Materials, options: ClassicOptions, progress: Progress) -> Plan:
    name, model = options.method, MixingModel(materials.means)
    method: Method
    used: tuple[str, ...] = ()
    if name in ("SUnSAL", "SSUnSAL"):
        method, used = _sparse_method(scene, materials, options), ("sparsity",)
    elif name == "ELMM":
        method, used = ElmmMethod(model, options.elmm_lambda, options.max_iter), ("elmm_lambda", "max_iter")
    elif name == "PLMM":
        weights = PlmmWeights(options.plmm_alpha, options.plmm_beta, options.plmm_gamma)
        prepare_kernels(PlmmMethod.kernels, progress)
        fitted, _ = fit_endmembers(scene.pixels, materials.means, weights, options.max_iter, progress)
        method = PlmmMethod(MixingModel(fitted), weights, scene.unit)
        used = ("plmm_alpha", "plmm_beta", "plmm_gamma", "max_iter", "seed")
    else:
        method = {"FCLSU": SimplexMethod, "CLSU": UnscaledMethod, "SCLSU": ScaledMethod}[name](model)
    return Plan(scene, materials, method, name, _picked(options, *used))


def _sparse_method(scene: Scene, materials: Materials, options: ClassicOptions) -> Method:
    """Sparse unmixing chooses among all spectra, not among the class means."""
    if len(materials.labels) > MAX_SPARSE_SPECTRA:
        raise AlmmError(
            tr(
                "The library has {count} spectra, and {method} takes at most {limit}. Thin it out, or use ALMM.",
                count=len(materials.labels),
                method=options.method,
                limit=MAX_SPARSE_SPECTRA,
            )
        )
    kind = UnscaledMethod if options.method == "SUnSAL" else ScaledMethod
    return GroupedMethod(kind(MixingModel(materials.spectra), options.sparsity * scene.unit**2), materials.labels)


def _picked(options: object, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}
