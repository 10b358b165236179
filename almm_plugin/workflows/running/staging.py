"""Every output passes through here: it appears whole or not at all, and never in the place of an input."""

from __future__ import annotations

import errno
import html
import itertools
import os
import threading
import time
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...common.errors import AlmmError
from ...common.progress import Progress
from ...common.translation import tr
from ...formats.envi_header import envi_data_files, find_header
from . import staging_folder
from .host import Host, current_host
from .staging_folder import StagingFolder

LOCK_SECONDS = 2.0  # a map that is being drawn, or a virus scanner, lets go of a file within this time
_renaming = threading.Lock()  # or two runs to one output could leave the header of one with the data of the other


@dataclass
class _Output:
    target: Path
    owned: Sequence[Path]  # side files, whether this run writes them or an earlier one left them
    folder: StagingFolder
    is_stranded: bool = False  # finished, with nowhere to go

    @property
    def files(self) -> list[Path]:
        return [self.target, *self.owned]


class Staging:
    """Outputs are written into hidden folders beside their targets, and `commit` renames them into place."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress, self._host = progress or Progress(), current_host()
        self._inputs: dict[object, Path] = {}
        self._claimed: set[object] = set()
        self._outputs: list[_Output] = []
        self._new_folders: list[Path] = []
        self.protect(self._host.inputs)

    def protect(self, files: Iterable[Path]) -> None:
        """Name the files of an input. All inputs come before the first `claim`."""
        files = list(files)
        headers = {_spelling(file.name): file for file in files if file.suffix.lower() == ".hdr"}
        for file in files:
            self._inputs.update(dict.fromkeys(_identities(file), file))
            # A header has two possible names, and a new one under the other name would be read in its place.
            names = [file.name + ".hdr", file.stem + ".hdr"] if headers else []
            for header in filter(None, (headers.get(_spelling(name)) for name in names)):
                self._inputs.update({key: header for name in names for key in _identities(file.with_name(name))})

    def claim(self, target: Path, owned: Sequence[Path] = ()) -> Path:
        """Check that `target` and its side files may be replaced, and return where to write it meanwhile."""
        files = list(dict.fromkeys([target, *owned]))
        for file in files:
            self._check_is_free(file, target)
        _spare_other_files(target, owned)
        self._claimed.update(key for file in files for key in _identities(file))
        try:
            if _find_lock(files):
                with self._host.release(files):
                    _wait_for_locks(files, self._host)
            self._new_folders[:0] = [parent for parent in target.parents if not parent.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            self._outputs.append(_Output(target, owned, StagingFolder(target)))
        except OSError as error:
            raise unwritable(target, error) from None
        return self._outputs[-1].folder.path / target.name

    def withdraw(self, target: Path) -> None:
        for output in [output for output in self._outputs if output.target == target]:
            output.folder.close(keep=False)
            self._outputs.remove(output)

    def commit(self) -> dict[Path, Path]:
        """Put all outputs in place. Those that cannot be are kept elsewhere, and returned by their targets."""
        kept = {}
        for output in self._outputs:
            try:
                with self._host.release(output.files):
                    _wait_for_locks([*output.files, *output.folder.written()], self._host)
                    with _renaming:
                        _move(output, output.target.stem, output.owned)
                output.folder.remove_abandoned()
            except OSError as error:
                kept[output.target] = self._keep(output)
                self._progress.warn(
                    tr(
                        "{file} could not be replaced ({cause}), and is as it was. The new result is {kept}.",
                        file=output.target,
                        cause=error.strerror or error,
                        kept=kept[output.target],
                    )
                )
        return kept

    def discard(self) -> None:
        for output in self._outputs:
            output.folder.close(keep=output.is_stranded)
        for folder in self._new_folders:
            with suppress(OSError):  # it holds a result
                folder.rmdir()

    def target_of(self, staged: str | None) -> Path | None:
        """The output that a failed write belonged to, or the first if that is unknown."""
        folder = Path(staged).parent if staged else None
        known = [output.target for output in self._outputs if folder in (None, output.folder.path)]
        return known[0] if known else None

    def _check_is_free(self, file: Path, target: Path) -> None:
        identities = _identities(file)
        if clash := next((self._inputs[key] for key in identities if key in self._inputs), None):
            raise AlmmError(
                tr(
                    "Writing {output} would overwrite or hide {file}, which belongs to an input. Choose another name.",
                    output=target,
                    file=clash,
                )
            )
        if identities & self._claimed:
            raise AlmmError(
                tr(
                    "Two outputs would both write {file}. Give each a name that differs in more than letter case.",
                    file=file,
                )
            )
        if os.path.exists(file) and not file.is_file():
            raise AlmmError(tr("{file} is a folder or a device. Choose a file name for the output.", file=file))

    def _keep(self, output: _Output) -> Path:
        """As `name_2.tif` or the next name that no file has, or else where it was written."""
        target = output.target
        try:
            with _renaming:
                files = [*target.parent.iterdir(), *(one.target for one in self._outputs)]
                taken = [_spelling(file.name) + "." for file in files]
                stems = (f"{target.stem}_{number}" for number in itertools.count(2))
                stem = next(one for one in stems if not any(name.startswith(_spelling(one) + ".") for name in taken))
                _refer_to(output, stem)
                _move(output, stem, ())
        except OSError:
            if not (output.folder.path / target.name).exists():
                raise
            output.is_stranded = True
            return output.folder.path / target.name
        return target.with_name(stem + target.suffix)


def unwritable(target: Path, error: OSError) -> AlmmError:
    is_long = len(str(target)) > staging_folder.LONGEST_PATH
    if is_long and error.errno in (errno.ENOENT, errno.ENAMETOOLONG):
        return staging_folder.too_long(target)
    return AlmmError(
        tr(
            "{file} cannot be written ({cause}). Choose a folder that you may write to and that has space, "
            "and close the file if another program has it open.",
            file=target,
            cause=error.strerror or error,
        )
    )


def _spare_other_files(target: Path, owned: Sequence[Path]) -> None:
    """`a.bsq` and `a.img` both own `a.hdr`, and a file that loses its header is lost. `a.sli` owns `a.csv`."""
    table = target.with_name(target.stem + ".csv")
    if table in owned and table.exists() and not target.exists():
        raise AlmmError(tr("Writing {output} would overwrite {file}. Choose another name.", output=target, file=table))
    for header in (file for file in owned if file.suffix == ".hdr"):
        others = [file for file in envi_data_files(header) if not (target.exists() and file.samefile(target))]
        if not header.exists():  # a new `a.bsq.hdr` would be read in the place of the `a.hdr` of `a.bsq`
            others = [file for file in others if file.name == header.stem and find_header(file)]
        if others := [file for file in others if not (target.exists() and file.suffix.lower() in (".tif", ".tiff"))]:
            raise AlmmError(
                tr(
                    "Writing {output} would overwrite or hide the header of {file}. Choose another name.",
                    output=target,
                    file=others[0],
                )
            )


def _find_lock(files: Sequence[Path]) -> Path | None:
    """Renaming a file to itself changes nothing, but Windows refuses it while any program has the file open."""
    for file in filter(os.path.isfile, files):
        try:
            os.replace(file, file)
        except PermissionError:
            return file
    return None


def _wait_for_locks(files: Sequence[Path], host: Host) -> None:
    deadline = time.monotonic() + LOCK_SECONDS
    while locked := _find_lock(files):
        if time.monotonic() >= deadline:
            raise PermissionError(errno.EACCES, tr("{file} is open in a program, or protected", file=locked.name))
        host.pause(0.05)


def _move(output: _Output, stem: str, stale: Sequence[Path]) -> None:
    """Give the written files their names with `stem`, and remove the `stale` ones. On failure all go back."""
    target = output.target
    written = {target.with_name(stem + file.name.removeprefix(target.stem)): file for file in output.folder.written()}
    undo: list[tuple[Path, Path]] = []
    try:
        # The data file comes last, so that a reader never finds it without its header.
        for number, place in enumerate(sorted({*written, *stale}, key=lambda path: path.name == stem + target.suffix)):
            if os.path.isdir(place):
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
            if os.path.lexists(place):
                earlier = output.folder.spare_name(number)
                if place not in written or not _link(place, earlier):
                    os.replace(place, earlier)
                undo.append((earlier, place))
            if place in written:
                os.replace(written[place], place)
                undo.append((place, written[place]))
    except OSError:
        for source, destination in reversed(undo):
            with suppress(OSError):
                os.replace(source, destination)
        raise


def _refer_to(output: _Output, stem: str) -> None:
    """A VRT names the files beside it, and those are about to get another `stem`."""
    old, new = (f'relativeToVRT="1">{html.escape(name)}'.encode() for name in (output.target.stem, stem))
    for file in (file for file in output.folder.written() if file.suffix.lower() == ".vrt"):
        file.write_bytes(file.read_bytes().replace(old, new))


def _link(file: Path, link: Path) -> bool:
    """A second name keeps the earlier result in place until the very rename."""
    try:
        os.link(file, link)
    except OSError:
        return False
    return True


def _spelling(name: str) -> str:
    """As Windows and macOS compare names. GDAL finds side files in any letter case on every system."""
    return unicodedata.normalize("NFC", name).casefold()


def _identities(path: Path) -> set[object]:
    """What two names of one file share: the resolved path, or for hard links the inode."""
    keys: set[object] = {_spelling(os.path.realpath(path))}
    with suppress(OSError):
        status = path.stat()
        if status.st_ino:
            keys.add((status.st_dev, status.st_ino))
    return keys
