"""Builds the ALMM method that a dictionary calls for, at the brightness of the image at hand."""

from __future__ import annotations

import numpy as np

from ...common.class_model import ClassModel
from ...common.dictionary import Dictionary
from ...common.parameters import ALPHA, MAX_ITER, SOLVER
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.unmixing.almm.algorithm1_unmixing import AdmmMethod
from ...core.unmixing.almm.algorithm2_learning import is_outside_span
from ...core.unmixing.almm.image_statistics import thin_out
from ...core.unmixing.almm.prior_method import LibraryMethod, PriorMethod, scale_prior_method
from ...core.unmixing.almm.scales import measure_scales, noise_after_smoothing, version_1_centre, weigh_scale
from ...core.unmixing.almm.shade import ShadeMethod
from ...core.unmixing.method import Method, ScaledMethod
from ...core.unmixing.model import MixingModel
from .images.scene import Scene, without_holes
from .matching import Materials
from .options import AlmmOptions


def almm_method(
    scene: Scene, materials: Materials, dictionary: Dictionary, options: AlmmOptions, progress: Progress
) -> Method:
    if options.use(SOLVER) != "exact":
        if dictionary.class_model is not None:
            progress.info(tr("The published solver uses only each class's mean, and how the materials vary."))
        return AdmmMethod(_model(materials, dictionary), scene.unit, options.use(ALPHA), options.use(MAX_ITER))
    if dictionary.version == 1:
        return _as_in_version_1(scene, materials, dictionary, progress)
    method: PriorMethod
    if learned := _class_model(materials.lit, dictionary, progress):
        method = LibraryMethod(materials.lit.means, dictionary.atoms, dictionary.beta, learned)
    else:
        weight = dictionary.scale_weight or 0.0
        if scene.has_layout and options.spatial:
            left = noise_after_smoothing(scene.pixels, without_holes(scene.sample).positions)
            weight = min(weight, weigh_scale(scene.pixels, materials.lit.means, left))
        # Such atoms change only pixels that lack bands. Where those are too rare to be seen, none need be learned.
        weighs = scene.has_holes or not is_outside_span(dictionary.atoms, materials.lit.means)
        method = scale_prior_method(
            MixingModel(materials.lit.means, dictionary.atoms, dictionary.beta, 0, weighs), weight
        )
    if materials.is_shade.any():
        names = [materials.classes[index] for index in np.flatnonzero(materials.is_shade)]
        progress.info(tr("Shade: {names}. It takes up whatever is darker than the other classes.", names=listed(names)))
        return ShadeMethod(method.centred_on(1.0), materials.means, materials.is_shade)
    return method.centred_on(measure_scales(method.model, thin_out(scene.pixels)).centre)


def _as_in_version_1(scene: Scene, materials: Materials, dictionary: Dictionary, progress: Progress) -> Method:
    model, learned = _model(materials, dictionary), _class_model(materials, dictionary, progress)
    if learned is None:
        return ScaledMethod(model)
    centre = version_1_centre(learned.scale_centre, model, materials.spectra, materials.labels, scene.pixels)
    return LibraryMethod(materials.means, dictionary.atoms, dictionary.beta, learned).centred_on(centre)


def _model(materials: Materials, dictionary: Dictionary) -> MixingModel:
    return MixingModel(materials.means, dictionary.atoms, dictionary.beta)


def _class_model(materials: Materials, dictionary: Dictionary, progress: Progress) -> ClassModel | None:
    learned = dictionary.class_model
    if learned is not None and sorted(learned.classes) != sorted(materials.classes):
        progress.warn(
            tr(
                "The dictionary was learned for other classes, so only part of it is used. Learn it again for the "
                "best result."
            )
        )
        return None
    return learned and learned.reorder(materials.classes)
