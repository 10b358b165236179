"""Unmixes many scenes with one library and one dictionary, and follows the cover over time."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...common.dictionary import Dictionary
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.options import File
from ...common.parameter_kinds import is_unset
from ...common.parameters import SERIES_MAPS
from ...common.progress import Progress
from ...common.translation import tr
from ...common.version import VERSION
from ...formats.vectors.vector_writer import write_features
from ..running.cluster import Cluster, connect
from ..running.job import Job, Results, run_job
from ..series.cover import cover_table, polygon_names, series_report
from ..series.records import RECORDS, Outcome, digest, finished, record_path, stamps
from ..series.scene_run import SceneRun, failure
from ..series.scenes import SeriesScene, list_scenes
from ..series.shared_dictionary import LEAST_SAMPLE, POOL_SIZE, Pool, earlier_dictionaries, keep_dictionary, suits
from ..series.side_by_side import SideBySide
from ..steps.options import AlmmOptions, ImageFile, LibraryFile
from .unmix import UnmixJob


@dataclass
class SeriesJob(ImageFile, LibraryFile, AlmmOptions):
    inputs: Any = None  # paths, which may have wildcards
    maps: Sequence[str] = SERIES_MAPS.field()
    scheduler: Any = None  # a Dask address or client
    output_folder: File = None
    output_table: File = None
    output_report: File = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.endmembers:
            raise AlmmError(tr("A series needs a library. Choose one, or make one with 'Extract endmembers'."))
        if not self.output_folder:
            raise AlmmError(tr("OUTPUT_FOLDER is empty. Choose a folder for the maps."))


def run_series(options: SeriesJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        library, given = job.library(options.endmembers, options.class_field), job.dictionary(options.dictionary)
        run, learning = _shared(job, options, library, given)
        scenes = _without_own_maps(list_scenes(options.inputs, (run.folder, run.folder / RECORDS)), run)
        job.staging.protect(Path(scene.request.path) for scene in scenes)
        table_output = job.table_output("output_table", options.output_table)
        report_output = job.file_output("output_report", options.output_report)
        run.folder.mkdir(parents=True, exist_ok=True)
        known = {scene.name: old for scene in scenes if (old := finished(run.folder, scene, run.settings_of(scene)))}
        if known:
            job.progress.info(tr("{count} scenes are finished and unchanged, and are skipped.", count=len(known)))
        series = _Series(run, _runner(job, options, run.folder), known, job.progress)
        waiting = [scene for scene in scenes if scene.name not in known]
        if given is None and options.n_atoms != 0:
            tasks = series.learn(waiting, learning, job.progress.part(0, 0.2))
        else:
            series.run, tasks = replace(run, dictionaries=[given]), [(scene, 0) for scene in waiting]
        series.unmix(tasks, job.progress.part(0.2, 0.97))

        outcomes = sorted((known[scene.name] for scene in scenes), key=lambda one: (not one.date, one.date))
        done, failed = [one for one in outcomes if not one.error], [one for one in outcomes if one.error]
        if not done:
            raise AlmmError(tr("No scene could be unmixed.") + " " + failed[0].error)
        job.progress.info(
            tr("{done} of {all} scenes are in {folder}.", done=len(done), all=len(scenes), folder=run.folder)
        )
        job.results.update(output_folder=os.fspath(options.output_folder or ""), failed=len(failed))
        polygons, trust = polygon_names(run.options.area), [tr("All dates of a sensor are unmixed alike.")]
        if (count := len(series.run.dictionaries)) > 1:
            trust.append(tr("There are {count} sensors. Expect a step in the cover between them.", count=count))
        if table_output:
            write_features(table_output.staged, cover_table(done, polygons))
        if report_output:
            series_report(str(run.folder), done, failed, library, polygons, trust).write(report_output.staged)
    return job.results


def _shared(job: Job, options: SeriesJob, library: Library, given: Dictionary | None) -> tuple[SceneRun, str]:
    """What all scenes share, and a digest of all that shapes a dictionary."""
    area = None if is_unset(options.area) else job.features(options.area)
    mask = job.raster(options.mask) if options.mask else None
    is_file = isinstance(options.wavelengths, (str, os.PathLike)) and os.path.isfile(options.wavelengths)
    dictionary_file = options.dictionary if isinstance(options.dictionary, (str, os.PathLike)) else None
    each = UnmixJob.of(
        vars(options),
        area=area,
        mask=mask and replace(mask.request, path=mask.path),
        wavelengths=os.path.abspath(options.wavelengths) if is_file else options.wavelengths,
        dictionary=dictionary_file,  # only to be recorded
        scheduler=None,
        threads=1 if options.scheduler else SideBySide(options.threads).threads_per_scene,
        output_report=None,
    )
    values = [getattr(each, one.keyword) for one in each.declared() if one.keyword != "threads"]
    files = stamps([*(mask.files if mask else ()), *([each.wavelengths] if is_file else ())])
    spectra = library.classes, library.groups
    learning = digest(VERSION, values, each.exclude_bands, each.wavelengths, each.mask, files, spectra)
    shapes = area and (area.crs, [(feature.id, feature.wkb) for feature in area.features])
    settings = digest(learning, given, library.colours, each.extent, shapes, options.maps)
    return SceneRun(each, library, Path(os.path.abspath(options.output_folder or "")), options.maps, settings), learning


def _without_own_maps(scenes: list[SeriesScene], run: SceneRun) -> list[SeriesScene]:
    """A wildcard may catch the maps of an earlier run. Any other input in the place of a map is refused."""
    every = replace(run, maps=SERIES_MAPS.choices)
    makers = {os.path.normcase(path): scene for scene in scenes for path in every.outputs(scene).values()}
    for scene in scenes:
        maker = makers.get(os.path.normcase(scene.request.path))
        if maker and not record_path(run.folder, maker.name).exists():
            raise AlmmError(
                tr("A map would overwrite the input {file}. Choose another OUTPUT_FOLDER.", file=scene.request)
            )
    return [scene for scene in scenes if os.path.normcase(scene.request.path) not in makers]


def _runner(job: Job, options: SeriesJob, folder: Path) -> Cluster | SideBySide:
    """Dask workers write the maps themselves, so they must see the very same folder."""
    if not options.scheduler:
        return SideBySide(options.threads)
    with tempfile.TemporaryDirectory(prefix=".almm-", dir=folder) as probe:
        (seen := Path(probe) / "output-folder").write_bytes(b"ALMM")
        Path(probe).chmod(0o755)
        paths = [str(seen), *(raster.path for raster in job.rasters)]
        return job.cleanup.enter_context(connect(options.scheduler, paths, job.progress))


@dataclass
class _Series:
    run: SceneRun
    runner: Cluster | SideBySide
    outcomes: dict[str, Outcome]
    log: Progress

    def learn(self, scenes: list[SeriesScene], settings: str, progress: Progress) -> list[tuple[SeriesScene, int]]:
        """Each scene that can be read, with the number of its dictionary. Only new sensors get a new one."""
        run = replace(self.run, sample_size=max(LEAST_SAMPLE, POOL_SIZE // max(len(scenes), 1)))
        dictionaries, pools, tasks = earlier_dictionaries(run.folder, settings), list[Pool](), []
        for scene, sample in zip(scenes, self._each(run.sample, scenes, scenes, progress.part(0, 0.7))):
            if isinstance(sample, Outcome):
                self._note(sample)
                continue
            image = sample.scene.image
            suited = [*(suits(one, image) for one in dictionaries), *(pool.suits(image) for pool in pools), True]
            tasks.append((scene, number := suited.index(True)))
            if number == len(suited) - 1:
                pools.append(Pool(sample))
            elif number >= len(dictionaries):
                pools[number - len(dictionaries)].add(sample)
        for pool in pools:
            dictionaries.append(pool.learn(replace(run.options), settings, progress.part(0.7, 1)))
            keep_dictionary(run.folder, dictionaries[-1], progress)
        self.run = replace(run, dictionaries=dictionaries)
        return tasks

    def unmix(self, tasks: list[tuple[SeriesScene, int]], progress: Progress) -> None:
        for outcome in self._each(self.run.unmix, tasks, [scene for scene, _ in tasks], progress):
            self._note(outcome)

    def _each(
        self, function: Callable[[Any, Progress], Any], items: list[Any], scenes: list[SeriesScene], progress: Progress
    ) -> Iterator[Any]:
        with closing(self.runner.each(function, items, progress)) as results:
            for done, (result, scene) in enumerate(zip(results, scenes), 1):
                yield failure(scene, result) if isinstance(result, BaseException) else result
                progress.advance(done / len(items))

    def _note(self, outcome: Outcome) -> None:
        told = {warning for earlier in self.outcomes.values() for warning in earlier.warnings}
        self.outcomes[outcome.name] = outcome
        if outcome.error:
            self.log.warn(tr("{scene} is left out. {reason}", scene=outcome.name, reason=outcome.error))
            return
        self.log.info(tr("{scene} is done: {date}.", scene=outcome.name, date=outcome.date or tr("no date")))
        for warning in (warning for warning in outcome.warnings if warning not in told):
            self.log.warn(f"{outcome.name}: {warning}")
