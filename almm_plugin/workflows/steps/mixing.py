"""Intimate mixing: the image and the library are unmixed as single-scattering albedo."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...common.dictionary import Dictionary
from ...common.options import Options
from ...common.parameters import MIXING
from ...common.progress import Progress
from ...common.translation import tr
from ...core.spectra.brightness import full_scale
from .images.scene import Scene
from .matching import Materials

_FEW = 0.05  # of the values
_DARKEST = 0.09  # reflectance; an image that stays below it is more likely stored x 1000 or x 255


def for_mixing(scene: Scene, materials: Materials, options: Options, progress: Progress) -> tuple[Scene, Materials]:
    if not options.is_changed(MIXING):
        return scene, materials
    options.use(MIXING)
    white = white_of(scene, tr("Intimate mixing"), progress)
    encoding = replace(scene.encoding, white=white)
    sample = replace(scene.sample, pixels=encoding.as_mixed(scene.sample.pixels))
    scene = replace(scene, encoding=encoding, sample=sample)
    return scene, replace(materials, spectra=encoding.as_mixed(materials.spectra))


def white_of(scene: Scene, user: str, progress: Progress) -> float:
    """The value of a perfect reflector, for a `user` that needs reflectance."""
    white = full_scale(scene.levels.top)
    progress.info(tr("{user}: a value of {white:g} is taken as a reflectance of 1.", user=user, white=white))
    if np.mean(scene.pixels > white) > _FEW or (white > 1 and scene.levels.top < _DARKEST * white):
        progress.warn(
            tr(
                "{user} needs reflectance, and the values of {file} do not seem to run from 0 to {white:g}. "
                "Set DATA_SCALE if it has other units.",
                user=user,
                file=scene.image.name,
                white=white,
            )
        )
    return white


def warn_of_other_mixing(dictionary: Dictionary, scene: Scene, progress: Progress) -> None:
    if (dictionary.provenance.get(MIXING.keyword) == "intimate") != (scene.encoding.white is not None):
        progress.warn(
            tr("The dictionary was learned for another MIXING, and fits badly. Leave DICTIONARY empty to learn one.")
        )
