"""Each job from its opened inputs up to the pass over all pixels. Arrays and files both go through here, so they
give the same results and the same warnings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...common.dictionary import Dictionary
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.parameters import MAX_ANGLE
from ...common.progress import Progress
from ...common.translation import tr
from ...core.endmembers.hysime import Subspace
from ...core.numerics.backend import describe_backend
from ...core.unmixing.almm.algorithm1_unmixing import History
from ...core.unmixing.classic.sam import AngleClassifier
from ...core.unmixing.registry import entry_of
from .detection import plan_detection
from .dictionaries import learn, without_outliers
from .endmembers import Extraction, estimate_count, find_endmembers, wide_sample
from .fit_summary import log_fit
from .images.scene import Image, Scene
from .images.scene_setup import open_scene
from .matching import Materials, match_library, warn_of_ambiguity
from .mixing import for_mixing
from .options import (
    AlmmOptions,
    AngleOptions,
    ClassicOptions,
    ExtractionOptions,
    LearningOptions,
    MesmaOptions,
    SceneOptions,
)
from .planning import Plan, plan_almm, plan_classic, plan_mesma
from .plausibility import warn_of_spikes, warn_of_strange_numbers
from .provenance import settings, warn_of_idle_options
from .suspects import log_suspects


@dataclass(frozen=True)
class Learning:
    scene: Scene
    materials: Materials
    dictionary: Dictionary
    histories: dict[str, History]


@dataclass(frozen=True)
class Classifying:
    scene: Scene
    materials: Materials
    classifier: AngleClassifier
    parameters: dict[str, Any]


def prepare_materials(
    image: Image, library: Library | None, options: SceneOptions, progress: Progress, *, to_learn: bool = True
) -> tuple[Scene, Materials]:
    """The library on the image's bands or, without one, endmembers from the image itself."""
    scene = _open_spectra(image, options, progress.part(0, 0.35), to_learn)
    if library is None:
        return scene, _extract(scene, options, progress.part(0.35, 1)).materials
    scene, materials = match_library(scene, library, progress, units_matter=not isinstance(options, AngleOptions))
    warn_of_strange_numbers(scene, materials.means, progress)
    return scene, materials


def prepare_unmixing(
    image: Image,
    library: Library | None,
    dictionary: Dictionary | None,
    options: AlmmOptions,
    progress: Progress,
    shows_dictionary: bool = True,
) -> Plan:
    """Unless an output `shows_dictionary`, none is learned that cannot change the abundances."""
    scene, materials = prepare_materials(image, library, options, progress.part(0, 0.5))
    scene, materials = for_mixing(scene, materials, options, progress)
    plan = plan_almm(scene, materials, dictionary, options, progress.part(0.5, 1), shows_dictionary)
    return _reviewed(plan, options, progress)


def prepare_classic(image: Image, library: Library, options: ClassicOptions, progress: Progress) -> Plan:
    to_learn = entry_of(options.method).uses_sample
    scene, materials = prepare_materials(image, library, options, progress.part(0, 0.5), to_learn=to_learn)
    scene, materials = for_mixing(scene, materials, options, progress)
    return _reviewed(plan_classic(scene, materials, options, progress.part(0.5, 1)), options, progress)


def prepare_mesma(image: Image, library: Library, options: MesmaOptions, pixels: float, progress: Progress) -> Plan:
    """`pixels` is how many each thread will have to solve."""
    scene, materials = prepare_materials(image, library, options, progress.part(0, 0.9), to_learn=False)
    return _reviewed(plan_mesma(scene, materials, options, pixels, progress), options, progress)


def prepare_detection(
    image: Image, library: Library, options: SceneOptions, infeasibility: bool, progress: Progress
) -> Plan:
    scene = _open_spectra(image, options, progress.part(0, 0.1), to_learn=False)
    scene, targets = match_library(scene, library, progress, explains_image=False)
    warn_of_strange_numbers(scene, None, progress)
    progress.info(scene.describe_bands())
    plan = plan_detection(scene, targets, options, infeasibility, progress.part(0.1, 1))
    warn_of_idle_options(options, progress)
    return plan


def prepare_dictionary(image: Image, library: Library | None, options: LearningOptions, progress: Progress) -> Learning:
    scene, materials = prepare_materials(image, library, options, progress.part(0, 0.4))
    review(scene, materials, progress)
    scene = without_outliers(scene, materials, options, progress)
    dictionary, histories = learn(scene, materials, options, progress.part(0.4, 1))
    dictionary.provenance.update({**settings(scene, materials, options), **dictionary.provenance})
    warn_of_idle_options(options, progress)
    progress.info(describe_backend())
    return Learning(scene, materials, dictionary, histories)


def prepare_classifier(
    image: Image, library: Library, options: AngleOptions, progress: Progress, dtype: type
) -> Classifying:
    scene, materials = prepare_materials(image, library, options, progress, to_learn=False)
    progress.info(scene.describe_bands())
    classifier = AngleClassifier(
        image.source, scene.encoding, materials.spectra, materials.labels, options.use(MAX_ANGLE), dtype
    )
    warn_of_idle_options(options, progress)
    return Classifying(scene, materials, classifier, settings(scene, materials, options))


def count_in(image: Image, options: SceneOptions, progress: Progress) -> tuple[Scene, Subspace, int]:
    """HySime's answer, and the number of endmembers worth extracting."""
    scene = _open_spectra(image, options, progress.part(0, 0.1))
    progress.info(scene.describe_bands())
    pixels = wide_sample(scene, options, progress.part(0.1, 0.5)).pixels
    warn_of_idle_options(options, progress)
    return (scene, *estimate_count(pixels, progress.part(0.5, 1)))


def extract_from(image: Image, options: ExtractionOptions, progress: Progress) -> tuple[Scene, Extraction]:
    scene = _open_spectra(image, options, progress.part(0, 0.1))
    found = _extract(scene, options, progress.part(0.1, 1))
    review(scene, found.materials, progress)
    warn_of_idle_options(options, progress)
    return scene, found


def review(scene: Scene, materials: Materials, progress: Progress) -> None:
    progress.info(scene.describe_bands())
    warn_of_ambiguity(materials, progress)
    log_suspects(materials, progress)
    warn_of_spikes(scene, materials.means, progress)


def _reviewed(plan: Plan, options: SceneOptions, progress: Progress) -> Plan:
    review(plan.scene, plan.materials, progress)
    log_fit(plan, progress)
    warn_of_idle_options(options, progress)
    return plan


def _open_spectra(image: Image, options: SceneOptions, progress: Progress, to_learn: bool = True) -> Scene:
    if image.is_result or image.n_bands < 2:
        raise AlmmError(
            tr(
                "{file} is a result of ALMM or has too few bands: it holds no spectra to unmix. Choose the image "
                "itself, with all its bands in one file.",
                file=image.name,
            )
        )
    return open_scene(image, options, progress, to_learn=to_learn)


def _extract(scene: Scene, options: SceneOptions, progress: Progress) -> Extraction:
    warn_of_strange_numbers(scene, None, progress)
    return find_endmembers(scene, options, progress)
