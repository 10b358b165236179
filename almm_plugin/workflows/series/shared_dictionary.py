"""One dictionary for all scenes of a sensor, learned on a sample of them all and kept in the output folder."""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.dictionary import Dictionary
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.progress import Progress
from ...core.numerics.matrices import root_mean_square
from ...core.pixels.sampling import Sample
from ...core.unmixing.almm.image_statistics import thin_out
from ...core.unmixing.almm.scales import measure_scales
from ...core.unmixing.almm.subclasses import thin_spectra
from ...core.unmixing.model import MixingModel
from ...formats.dictionary_file import read_dictionary, write_dictionary
from ..jobs.unmix import UnmixJob
from ..running.job import run_job
from ..steps.dictionaries import learn, without_outliers
from ..steps.images.raster_image import open_image
from ..steps.images.scene import Image, Scene
from ..steps.images.scene_setup import open_scene
from ..steps.matching import Materials, match_library
from ..steps.mixing import for_mixing

POOL_SIZE = 10_000  # pixels, as for one image
LEAST_SAMPLE = 1000  # from each scene; with fewer, the tests for fill and for an offset would not hold
_MOST_APART = 10.0  # nm, for bands to be the same
_SETTINGS = "series"  # the key, in a dictionary's provenance, of the digest of all that shaped it
_OPTIONS = "series_options"  # and that of the options which learning read


@dataclass(frozen=True)
class SceneSample:
    scene: Scene
    materials: Materials
    pixels: Array  # (all bands, N), at a typical scale of 1 beside endmembers of RMS 1


def sample_scene(options: UnmixJob, library: Library, size: int, progress: Progress) -> SceneSample:
    with run_job(progress) as job:
        scene = open_scene(open_image(job, options)[0], options, progress, size=size)
        scene, materials = for_mixing(*match_library(scene, library, progress), options, progress)
    unit, lit = root_mean_square(materials.means), materials.lit
    centre = measure_scales(MixingModel(thin_spectra(lit.spectra, lit.labels)), thin_out(scene.pixels[:, ::4])).centre
    pixels = scene.on_all_bands(scene.pixels / (unit * centre)).astype(np.float32)
    return SceneSample(replace(scene, sample=scene.sample.take(np.arange(0))), materials, pixels)


class Pool:
    """The samples of the scenes that have the same bands. It learns on those of the scene that has the most."""

    def __init__(self, first: SceneSample) -> None:
        self._fullest, self._parts, self._step = first, [first.pixels], 1

    def suits(self, image: Image) -> bool:
        scene = self._fullest.scene
        return _has_bands(image, scene.image.n_bands, scene.bands, scene.wavelengths)

    def add(self, sample: SceneSample) -> None:
        self._fullest = max(self._fullest, sample, key=lambda one: len(one.scene.bands))
        self._parts.append(sample.pixels[:, :: self._step].copy())
        if sum(part.shape[1] for part in self._parts) > 2 * POOL_SIZE:
            self._parts, self._step = [part[:, ::2].copy() for part in self._parts], 2 * self._step

    def learn(self, options: UnmixJob, settings: str, progress: Progress) -> Dictionary:
        scene, materials = self._fullest.scene, self._fullest.materials
        pixels = root_mean_square(materials.means) * np.hstack(self._parts)[scene.bands].astype(np.float64)
        scene = replace(scene, sample=Sample(pixels, np.arange(pixels.shape[1])))
        dictionary = learn(without_outliers(scene, materials, options, progress), materials, options, progress)[0]
        dictionary.provenance.update({_SETTINGS: settings, _OPTIONS: options.used, "scenes": len(self._parts)})
        return dictionary


def options_behind(dictionary: Dictionary, options: UnmixJob) -> dict[str, object]:
    """Those of `options` with which a series learned `dictionary`. Through it they shape each scene's result."""
    used = dictionary.provenance.get(_OPTIONS)
    items = used.items() if isinstance(used, dict) else ()
    return {keyword: value for keyword, value in items if vars(options).get(keyword) == value}


def suits(dictionary: Dictionary, image: Image) -> bool:
    return _has_bands(image, dictionary.provenance.get("image_bands"), dictionary.bands - 1, dictionary.wavelengths)


def _has_bands(image: Image, count: object, bands: Array, wavelengths: Array | None) -> bool:
    """Whether it has `count` bands, and those numbered `bands` at about these wavelengths."""
    if count != image.n_bands or wavelengths is None or image.wavelengths is None:
        return count == image.n_bands and wavelengths is image.wavelengths
    spacing = np.median(np.diff(np.sort(wavelengths))) if len(bands) > 1 else 0
    return bool(np.abs(image.wavelengths[bands] - wavelengths).max() <= min(spacing / 2, _MOST_APART))


def earlier_dictionaries(folder: Path, settings: str) -> list[Dictionary]:
    found = []
    for path in sorted(folder.glob("dictionary-*.json")):
        with suppress(AlmmError):
            if (dictionary := read_dictionary(path)).provenance.get(_SETTINGS) == settings:
                found.append(dictionary)
    return found


def keep_dictionary(folder: Path, dictionary: Dictionary, progress: Progress) -> None:
    """Under a name that no file has: an earlier one may be in use elsewhere."""
    paths = (folder / f"dictionary-{number}.json" for number in itertools.count(1))
    with run_job(progress.part(1, 1)) as job:
        if output := job.file_output("output", next(path for path in paths if not path.exists())):
            write_dictionary(output.staged, dictionary)
