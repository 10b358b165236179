"""Chooses how to learn a scene's dictionary, and learns it."""

from __future__ import annotations

from dataclasses import asdict, replace

import numpy as np

from ...common.dictionary import Dictionary
from ...common.errors import AlmmError
from ...common.parameters import ALPHA, BETA, ETA, GAMMA, MAX_ITER, MIXING, N_ATOMS, SOURCE, WEIGH_RESIDUALS
from ...common.progress import Progress
from ...common.translation import tr
from ...common.version import VERSION
from ...core.numerics.active_set import prepare_solver
from ...core.unmixing.almm.algorithm1_unmixing import History
from ...core.unmixing.almm.algorithm2_learning import Weights, learn_from_image, outside_span, random_atoms
from ...core.unmixing.almm.library_learning import learn_from_library
from ...core.unmixing.almm.outliers import find_outliers
from ...core.unmixing.almm.residual_learning import learn_from_residuals
from ...core.unmixing.almm.scales import weigh_scale
from ...core.unmixing.almm.subclasses import thin_spectra
from .images.scene import Scene, without_holes
from .matching import Materials
from .options import LearningOptions

_FEW_PIXELS = 2500
_MOST_WORK = 400_000  # pixels times spectra, in the search for outliers
_NOTABLE = 0.01  # of the pixels; a clear city has fewer odd roofs


def without_outliers(scene: Scene, materials: Materials, options: LearningOptions, progress: Progress) -> Scene:
    """With a sample to learn from. The published algorithms take all pixels."""
    if options.source == "image" or options.n_atoms == 0 or options.solves_by_admm:
        return scene
    spectra, sample = thin_spectra(materials.lit.spectra, materials.lit.labels), without_holes(scene.sample)
    count = len(sample.positions)
    looked_at = np.arange(0, count, max(1, count // max(_FEW_PIXELS, _MOST_WORK // spectra.shape[1])))
    prepare_solver(spectra.shape[1], 2 * len(looked_at), progress)
    is_outlier = find_outliers(sample.pixels[:, looked_at], spectra)
    if not is_outlier.any():
        return scene
    (progress.warn if is_outlier.mean() > _NOTABLE else progress.info)(
        tr(
            "{count} of {all} pixels in the sample ({share:.1f} %) are unlike any mixture of the endmembers, or far "
            "brighter. They are kept out of the learning, and their abundances mean little. Mask clouds, or add the "
            "material that is lacking.",
            count=np.count_nonzero(is_outlier),
            all=len(is_outlier),
            share=100 * is_outlier.mean(),
        )
    )
    return replace(scene, sample=sample.take(looked_at[~is_outlier]))


def learn(
    scene: Scene, materials: Materials, options: LearningOptions, progress: Progress, is_shown: bool = True
) -> tuple[Dictionary, dict[str, History]]:
    """Unless the dictionary `is_shown`, it gets no atoms that would leave the abundances alone."""
    n_bands, asked = len(scene.bands), options.use(N_ATOMS)
    n_atoms = max(1, n_bands // 2) if asked is None else min(asked, n_bands)
    if (asked or 0) > n_bands:
        progress.info(tr("N_ATOMS is lowered to the number of bands: {count}.", count=n_bands))
    if options.source == "library" and not materials.has_groups:
        raise AlmmError(
            tr(
                "Learning from the library needs several spectra in at least one class, and each class has one. "
                "Choose a class field that groups the spectra, or learn from the image."
            )
        )
    provenance = {"almm_version": VERSION, "seed": options.seed, "image_bands": scene.image.n_bands}
    provenance.update({} if scene.encoding.white is None else {MIXING.keyword: "intimate"})
    empty = Dictionary(np.zeros((n_bands, 0)), options.beta, scene.bands + 1, scene.wavelengths, None, provenance)
    if not n_atoms:
        progress.info(tr("Dictionary: none, which makes this SCLSU."))
        return empty, {}
    prepare_solver(len(materials.labels), scene.pixels.shape[1], progress)
    cap, source = asked and n_atoms, options.use(SOURCE)
    materials = materials if source == "image" else materials.lit
    if materials.has_groups and source != "image":
        atoms, beta, class_model = learn_from_library(
            materials.spectra,
            materials.labels,
            materials.classes,
            scene.pixels,
            n_atoms=cap,
            seed=options.seed,
            progress=progress,
        )
        provenance["source"] = "library"
        return replace(empty, atoms=atoms, beta=beta, class_model=class_model), {}
    if source != "image":
        empty = replace(empty, scale_weight=weigh_scale(scene.pixels, materials.means))
    if options.use(WEIGH_RESIDUALS):
        if source == "image":
            progress.warn(
                tr(
                    "SOURCE asks for the paper's Algorithm 2, and WEIGH_RESIDUALS for learning from the image's "
                    "residuals instead. The residuals are used; switch WEIGH_RESIDUALS off for Algorithm 2."
                )
            )
        atoms, beta = learn_from_residuals(scene.pixels, materials.means, n_atoms=cap, progress=progress)
        provenance["source"] = "residuals"
        return replace(empty, atoms=atoms, beta=beta), {}
    as_published = source == "image"
    if not as_published:
        progress.info(tr("Each class has one spectrum. Several per class make the abundances better."))
        if not (is_shown or scene.has_holes or options.solves_by_admm):
            return empty, {}
    weights = Weights(*map(options.use, (ALPHA, BETA, GAMMA, ETA)))
    # Otherwise the atoms will not bear on the abundances, and fewer pixels do.
    pixels = scene.pixels if as_published else scene.pixels[:, :: -(-scene.pixels.shape[1] // _FEW_PIXELS)]
    first = random_atoms(pixels, n_atoms, options.seed)
    learned = learn_from_image(pixels, materials.means, first, weights, options.use(MAX_ITER), progress, as_published)
    counts = {"count": n_atoms, "pixels": pixels.shape[1], "iterations": len(learned.history.objective)}
    progress.info(tr("Learned {count} ways in which the materials vary, from {pixels} pixels.", **counts))
    if as_published and not learned.history.converged:
        progress.warn(tr("Learning did not converge in {iterations} iterations. Raise MAX_ITER.", **counts))
    provenance.update(source="image", classes=list(materials.classes), **asdict(weights))
    atoms = learned.atoms
    if not as_published:
        provenance["source"], atoms = "image, outside the endmembers' span", outside_span(atoms, materials.means)
    return replace(empty, atoms=atoms), {"learning": learned.history}


def warn_of_other_endmembers(dictionary: Dictionary, materials: Materials, progress: Progress) -> None:
    """Atoms learned from an image absorb any material that the endmembers lacked at the time."""
    known = dictionary.provenance.get("classes")
    if isinstance(known, list) and len(materials.lit.classes) > len(known):
        progress.warn(
            tr(
                "The dictionary was learned with fewer endmembers, and may take the new ones for variability. Learn "
                "it again."
            )
        )
