"""Every output passes through here: it appears whole or not at all, and never in the place of an input."""

from __future__ import annotations

import errno
import os
import shutil
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...common.errors import AlmmError
from ...common.translation import tr

_PREFIX, _SUFFIX = ".almm-", ".partial"


@dataclass(frozen=True)
class _Output:
    target: Path
    owned: Sequence[Path]  # side files, whether this run writes them or an earlier one left them
    folder: Path


class Staging:
    """Outputs are written into hidden folders beside their targets, and `commit` renames them into place."""

    def __init__(self) -> None:
        self._inputs: dict[object, Path] = {}
        self._claimed: set[object] = set()
        self._outputs: list[_Output] = []
        self._new_folders: list[Path] = []

    def protect(self, files: Iterable[Path]) -> None:
        """Name the files of an input. All inputs come before the first `claim`."""
        for file in files:
            self._inputs.update(dict.fromkeys(_identities(file), file))

    def claim(self, target: Path, owned: Sequence[Path] = ()) -> Path:
        """Check that `target` and its side files may be replaced, and return where to write it meanwhile."""
        for file in dict.fromkeys([target, *owned]):
            identities = _identities(file)
            if clash := next((self._inputs[key] for key in identities if key in self._inputs), None):
                raise AlmmError(
                    tr(
                        "Writing {output} would overwrite {file}, which belongs to an input. Choose another name.",
                        output=target,
                        file=clash,
                    )
                )
            if identities & self._claimed:
                raise AlmmError(tr("Two outputs would both write {file}. Give each a name of its own.", file=file))
            if file.exists() and not file.is_file():
                raise AlmmError(tr("{file} is a folder or a device. Choose a file name for the output.", file=file))
        self._claimed.update(key for file in (target, *owned) for key in _identities(file))
        try:
            self._new_folders[:0] = [parent for parent in target.parents if not parent.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            # Not mkdtemp: on Windows the outputs would inherit its access for the owner alone.
            folder = target.with_name(f"{_prefix(target)}{os.urandom(4).hex()}{_SUFFIX}")
            folder.mkdir()
        except OSError as error:
            raise unwritable(target, error) from None
        self._outputs.append(_Output(target, owned, folder))
        return folder / target.name

    def commit(self) -> None:
        """Put all outputs in place. If one fails, the earlier results come back."""
        undo: list[tuple[Path, Path | None]] = []
        for output in self._outputs:
            try:
                _move_into_place(output, undo)
            except OSError as error:
                for place, earlier in reversed(undo):
                    with suppress(OSError):
                        os.replace(earlier, place) if earlier else place.unlink()
                raise unwritable(output.target, error) from None
        for output in self._outputs:  # with whatever killed runs left for the same target
            for folder in output.target.parent.glob(f"{_prefix(output.target)}*{_SUFFIX}"):
                shutil.rmtree(folder, ignore_errors=True)

    def discard(self) -> None:
        for output in self._outputs:
            shutil.rmtree(output.folder, ignore_errors=True)
        for folder in self._new_folders:
            with suppress(OSError):  # it holds a result
                folder.rmdir()

    def target_of(self, staged: str | None) -> Path | None:
        """The output that a failed write belonged to, or the first if that is unknown."""
        folder = Path(staged).parent if staged else None
        known = [output.target for output in self._outputs if folder in (None, output.folder)]
        return known[0] if known else None


def unwritable(target: Path, error: OSError) -> AlmmError:
    return AlmmError(
        tr(
            "{file} cannot be written ({cause}). Choose a folder that you may write to and that has space, "
            "and close the file if another program has it open.",
            file=target,
            cause=error.strerror or error,
        )
    )


def _move_into_place(output: _Output, undo: list[tuple[Path, Path | None]]) -> None:
    written = {output.target.with_name(file.name): file for file in output.folder.iterdir()}
    # The data file comes last, so that a reader never finds it without its header.
    for number, place in enumerate(sorted({*written, *output.owned}, key=lambda path: path == output.target)):
        if place.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        earlier = output.folder / f"{number}.earlier" if os.path.lexists(place) else None
        if earlier:
            try:
                os.link(place, earlier)  # keeps the earlier result in place until the very rename
            except OSError:
                os.replace(place, earlier)
        undo.append((place, earlier))
        if place in written:
            os.replace(written[place], place)
        else:
            place.unlink(missing_ok=True)


def _prefix(target: Path) -> str:
    return f"{_PREFIX}{zlib.crc32(os.fsencode(target.name)):08x}-"


def _identities(path: Path) -> set[object]:
    """What two names of one file share: the resolved path, or for hard links and case-blind disks the inode."""
    keys: set[object] = {os.path.normcase(os.path.realpath(path))}
    with suppress(OSError):
        status = path.stat()
        if status.st_ino:
            keys.add((status.st_dev, status.st_ino))
    return keys
