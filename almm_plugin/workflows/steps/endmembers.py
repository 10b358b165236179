"""Counting and finding endmembers in a scene."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...common.arrays import Array
from ...common.parameters import EXTRACTION_METHOD, N_ENDMEMBERS, REFINE
from ...common.progress import Progress
from ...common.translation import tr
from ...core.endmembers.extraction import extract, usable_count
from ...core.endmembers.finders import Finder, minimum_volume, plain_vca, refined_vca
from ...core.endmembers.hysime import Subspace, hysime
from ...core.numerics.active_set import lawson_hanson
from ...core.pixels.sampling import Sample, Sampler
from ...core.spectra.shapes import plain_names
from .images.scene import Scene, without_holes
from .matching import Materials
from .options import FinderOptions, SceneOptions

# Wider than the sample for learning: a rare material must be in it to be found.
_SAMPLE_SIZE, _SAMPLE_VALUES, _TRANSECTS = 40_000, 9_000_000, 400


@dataclass(frozen=True)
class Extraction:
    materials: Materials
    rows: Array  # where each endmember was found
    columns: Array
    subspace: Subspace | None  # HySime's, if the number was estimated


def wide_sample(scene: Scene, options: SceneOptions, progress: Progress, smooth: bool = False) -> Sample:
    size = min(_SAMPLE_SIZE, max(4000, _SAMPLE_VALUES // len(scene.bands)))
    if math.prod(scene.image.source.shape) > size:
        size //= 2  # reading a large image takes memory too
    sampler = Sampler(scene.image.source, scene.encoding, size, options.seed, options.threads, _TRANSECTS, smooth)
    return without_holes(sampler.draw(progress))


def estimate_count(pixels: Array, progress: Progress) -> tuple[Subspace, int]:
    """HySime's answer, and the number of endmembers worth extracting."""
    subspace = hysime(pixels, progress.part(0, 0.3))
    usable = usable_count(subspace, pixels, progress.part(0.3, 1))
    progress.info(
        tr(
            "HySime counts {count} endmembers; {usable} are distinct enough to map.",
            count=subspace.count,
            usable=usable,
        )
    )
    return subspace, usable


def _finder(options: SceneOptions) -> Finder:
    if isinstance(options, FinderOptions) and options.use(EXTRACTION_METHOD) == "minimum_volume":
        return minimum_volume
    return refined_vca if options.use(REFINE) else plain_vca


def find_endmembers(scene: Scene, options: SceneOptions, progress: Progress) -> Extraction:
    lawson_hanson.prepare(progress)
    finder = _finder(options)
    sample = wide_sample(scene, options, progress.part(0, 0.3), smooth=finder is not plain_vca and scene.has_layout)
    subspace, count = None, options.use(N_ENDMEMBERS)
    if not count:
        subspace, count = estimate_count(sample.pixels, progress.part(0.3, 0.6))
    spectra, indices = extract(
        sample.pixels, sample.smoothed, count, finder=finder, seed=options.seed, progress=progress.part(0.6, 1)
    )
    progress.info(tr("Endmembers: {count} extracted from {pixels} pixels.", count=count, pixels=len(sample.positions)))
    names = plain_names(spectra, scene.wavelengths)
    return Extraction(
        Materials.of(spectra, names), *divmod(sample.positions[indices], scene.image.source.shape[1]), subspace
    )
