"""What happens to one scene of a series, here or on a Dask worker. A scene's failure is its result, and no error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.dictionary import Dictionary
from ...common.errors import AlmmError, Cancelled
from ...common.library import Library
from ...common.progress import Noting, Progress
from ...common.translation import tr
from ...core.pixels.blocks import Block
from ...formats.rasters.dates import acquisition_date
from ...formats.vectors.region import Region
from ..jobs.unmix import UnmixJob, unmix_image
from ..running.job import run_job
from ..steps.images.raster_image import open_image
from .records import Outcome, digest, stamps, write_record
from .scenes import SeriesScene
from .shared_dictionary import SceneSample, options_behind, sample_scene

WHOLE_SCENE = ""  # in place of a polygon's id


@dataclass(frozen=True)
class SceneRun:
    """What all scenes share."""

    options: UnmixJob
    library: Library
    folder: Path
    maps: Sequence[str]
    settings: str  # a digest of all that shapes a scene's results
    sample_size: int = 0
    dictionaries: Sequence[Dictionary | None] = ()  # None where N_ATOMS is 0

    def outputs(self, scene: SeriesScene) -> dict[str, Any]:
        """By the fields of `UnmixJob`."""
        fields = {"output": "abundances", **{f"output_{name}": name for name in self.maps}}
        return {field: self.folder / f"{scene.name}_{name}.tif" for field, name in fields.items()}

    def settings_of(self, scene: SeriesScene) -> str:
        return digest(self.settings, scene.request)

    def sample(self, scene: SeriesScene, progress: Progress) -> SceneSample | Outcome:
        options = replace(self.options, input=scene.request)
        try:
            return sample_scene(options, self.library, self.sample_size, progress.quietly())
        except Cancelled:
            raise
        except Exception as error:
            return failure(scene, error)

    def unmix(self, task: tuple[SeriesScene, int], progress: Progress) -> Outcome:
        """`task` is a scene, and the number of its dictionary."""
        scene, dictionary, noting = task[0], self.dictionaries[task[1]], Noting(progress.quietly())
        outputs = self.outputs(scene)
        options = replace(self.options, input=scene.request, **outputs)
        options.used.update(options_behind(dictionary, options) if dictionary else {})
        try:
            with run_job(noting) as job:
                image, region = open_image(job, options)
                before = stamps(file for raster in job.rasters for file in raster.files)
                date, tally = acquisition_date(job.rasters[0]), _Tally(region)
                plan = unmix_image(job, options, image, region, self.library, dictionary, tally.add)
            outcome = Outcome(scene.name, "", date, list(plan.materials.classes), region.grid.pixel_area or None)
            outcome.sums, outcome.warnings = {key: sums.tolist() for key, sums in tally.sums.items()}, noting.warnings
            outcome.stamps, outcome.settings = {**before, **stamps(outputs.values())}, self.settings_of(scene)
            if all(job.results[field] == str(path) for field, path in outputs.items()):
                write_record(self.folder, outcome)
        except Cancelled:
            raise
        except Exception as error:
            return failure(scene, error)
        return outcome


def failure(scene: SeriesScene, error: BaseException) -> Outcome:
    if isinstance(error, AlmmError):
        return Outcome(scene.name, str(error))
    cause = f"{type(error).__name__}: {error}"
    return Outcome(scene.name, tr("{file} could not be unmixed ({cause}).", file=scene.request, cause=cause))


class _Tally:
    """The `sums` of an `Outcome`."""

    def __init__(self, region: Region) -> None:
        self._region, self.sums = region, dict[str, Array]()

    def add(self, block: Block) -> None:
        abundances = block.maps["abundances"]
        if not self._region.polygons:
            self._add(WHOLE_SCENE, abundances.reshape(len(abundances), -1))
            return
        window = block.window.moved(*self._region.window[:2])
        for polygon, box, inside in self._region.each_polygon(window):
            self._add(str(polygon), abundances[(slice(None), *box.within(window).slices)][:, inside])

    def _add(self, key: str, abundances: Array) -> None:
        valid = ~np.isnan(abundances[0])
        sums = [len(valid), np.count_nonzero(valid), *abundances.sum(axis=1, dtype=np.float64, where=valid)]
        self.sums[key] = self.sums.get(key, 0) + np.array(sums)
