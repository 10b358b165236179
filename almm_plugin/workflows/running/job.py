"""The frame of every file-to-file job: its inputs, its staged outputs, and one message for whatever goes wrong."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...common.dictionary import Dictionary
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.options import File
from ...common.parameter_kinds import FileName
from ...common.progress import Noting, Progress, cancellable
from ...common.translation import tr
from ...common.windows import Tiling
from ...core.numerics.blas import serial_blas
from ...formats.dictionary_file import read_dictionary
from ...formats.disk_files import find_beside
from ...formats.libraries import library_files, read_library, side_files
from ...formats.rasters.cube import Cube
from ...formats.rasters.file_layer import archive_of
from ...formats.rasters.grid import Grid
from ...formats.rasters.raster import Raster
from ...formats.rasters.raster_writer import RasterSpec, RasterWriter, raster_files
from ...formats.rasters.view_files import style_path
from ...formats.vectors.feature_files import read_features, with_geometries
from ...formats.vectors.features import FeatureSet
from ...formats.vectors.vector_writer import vector_files
from .cluster import connect
from .host import current_host
from .staging import Staging, unwritable
from .streaming import Remote

Results = dict[str, object]  # by the Processing outputs' names, in lower case


@dataclass(frozen=True)
class Output:
    target: Path
    staged: Path  # write here


class Job:
    """Open all inputs first, then claim all outputs, then work. Its `progress` keeps the warnings for a report."""

    def __init__(self, progress: Progress, cleanup: ExitStack) -> None:
        self.progress, self.cleanup = Noting(progress), cleanup
        self.staging = Staging(progress)
        self.results: Results = {}
        self.rasters: list[Cube] = []
        self._names: dict[Path, str] = {}

    def raster(self, path: File) -> Raster:
        raster = Raster(path or _given(path))
        self.keep(raster)
        return raster

    def keep(self, raster: Cube) -> None:
        """Take an open raster or product as an input."""
        self.cleanup.callback(raster.close)
        self.rasters.append(raster)
        path = Path(raster.path)
        style = find_beside(path, style_path(path).name) if isinstance(raster, Raster) else None
        self.staging.protect([*raster.files, *filter(None, [style, archive_of(raster.path)])])

    def library(self, path: File, class_field: str | None = None) -> Library:
        library = read_library(_given(path), class_field or None)
        self.staging.protect(library_files(_given(path)))
        for note in library.notes:
            self.progress.info(note)
        return replace(library, source=current_host().shown_as.get(library.source, library.source))

    def dictionary(self, given: File | Dictionary) -> Dictionary | None:
        if isinstance(given, Dictionary):
            return given
        if FileName("DICTIONARY", None).check(given) is None:
            return None
        path = Path(_given(given))
        self.staging.protect([path])
        return read_dictionary(path)

    def features(self, given: File | FeatureSet) -> FeatureSet:
        features = given if isinstance(given, FeatureSet) else read_features(_given(given))
        self.staging.protect(features.files)
        for note in features.notes:
            self.progress.info(note)
        return with_geometries(features)

    def file_output(self, name: str, path: File, owned: Callable[[Path], list[Path]] | None = None) -> Output | None:
        """Claim the output `name`, unless it was not asked for."""
        if not path:
            return None
        output = self._claim(path, owned)
        self.results[name], self._names[output.target] = os.fspath(path), name
        return output

    def raster_in(self, folder: str | os.PathLike[str], name: str) -> Output:
        """Claim one of the rasters of an output folder."""
        return self._claim(Path(folder) / name, raster_files)

    def withdraw(self, output: Output) -> None:
        """For a claimed output that will not be written after all. An earlier file in its place is left alone."""
        self.staging.withdraw(output.target)

    def _claim(self, path: str | os.PathLike[str], owned: Callable[[Path], list[Path]] | None) -> Output:
        target = Path(os.path.abspath(path))
        return Output(target, self.staging.claim(target, owned(target) if owned else []))

    def raster_output(self, name: str, path: File) -> Output | None:
        return self.file_output(name, path, raster_files)

    def library_output(self, name: str, path: File) -> Output | None:
        return self.file_output(name, path, side_files)

    def table_output(self, name: str, path: File) -> Output | None:
        return self.file_output(name, path, vector_files)

    def runner(self, scheduler: Any, threads: int) -> int | Remote:
        """The Dask cluster at `scheduler`, whose workers must see the job's rasters, or else `threads`."""
        if not scheduler:
            return threads
        return self.cleanup.enter_context(connect(scheduler, [raster.path for raster in self.rasters], self.progress))

    def writer(self, output: Output, spec: RasterSpec, grid: Grid, tiling: Tiling) -> RasterWriter:
        writer = RasterWriter(output.staged, output.target, spec, grid, tiling)
        self.cleanup.callback(writer.abandon)
        return writer

    def commit(self) -> None:
        for target, kept in self.staging.commit().items():
            if target in self._names:
                self.results[self._names[target]] = str(kept)


@contextmanager
def run_job(progress: Progress) -> Iterator[Job]:
    cleanup = ExitStack()
    job = Job(progress, cleanup)
    try:
        with serial_blas(), cleanup, cancellable(progress.is_cancelled):
            yield job
        for raster in job.rasters:
            raster.check_whole()
        progress.check()
        job.commit()
    except OSError as error:  # readers report their own, so this came from writing
        raise unwritable(job.staging.target_of(error.filename) or Path(error.filename or ""), error) from None
    except MemoryError:
        raise AlmmError(tr("The computer ran out of memory. Use fewer threads, endmembers or bands.")) from None
    finally:
        job.staging.discard()
    progress.show(1.0)


def _given(path: Any) -> str:
    if not FileName(tr("An input"), None).check(path):
        raise AlmmError(tr("A required input is empty. Choose the image and the spectra that the job needs."))
    return os.fspath(path)
