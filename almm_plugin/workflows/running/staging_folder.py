"""The hidden folder in which one run writes one output. Its lock tells other runs that it is in use."""

from __future__ import annotations

import errno
import os
import shutil
import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ...common.errors import AlmmError
from ...common.translation import tr

# Windows takes no longer path, unless both the system and the program are set up for it.
LONGEST_PATH = 259 if sys.platform == "win32" else sys.maxsize
_PREFIX, _SUFFIX, _LOCK, _KEPT = ".almm-", ".partial", ".lock.partial", ".kept.partial"
_LONGEST_ENDING, _LONGEST_INTERIM_NAME = len(".colours.vrt"), len("raster.partial.aux.xml")
_UNLOCKED_SECONDS = 24 * 3600  # on a disk without locks, a folder of this age counts as abandoned


class StagingFolder:
    def __init__(self, target: Path) -> None:
        self._prefix = f"{_PREFIX}{zlib.crc32(os.fsencode(target.name)):08x}-"
        # Not mkdtemp: on Windows the outputs would inherit its access for the owner alone.
        self.path = _make_folder(target, f"{self._prefix}{os.urandom(4).hex()}{_SUFFIX}")
        try:
            self._lock = (self.path / _LOCK).open("wb")
        except OSError:
            self.path.rmdir()
            raise
        with suppress(OSError):
            _take_lock(self._lock)

    def written(self) -> list[Path]:
        return [file for file in self.path.iterdir() if not file.name.endswith(_SUFFIX)]

    def spare_name(self, number: int) -> Path:
        return self.path / f"{number}{_SUFFIX}"

    def remove_abandoned(self) -> None:
        """What killed runs left for the same target."""
        for folder in self.path.parent.glob(f"{self._prefix}*{_SUFFIX}"):
            with suppress(OSError):
                if folder != self.path and not (folder / _KEPT).exists() and _is_abandoned(folder):
                    shutil.rmtree(folder, ignore_errors=True)

    def close(self, *, keep: bool) -> None:
        if keep:
            with suppress(OSError):
                (self.path / _KEPT).touch()
        self._lock.close()
        if not keep:
            shutil.rmtree(self.path, ignore_errors=True)


def _make_folder(target: Path, name: str) -> Path:
    """Beside the target, or as little above it as keeps the paths inside it short enough."""
    room = max(len(target.name) + _LONGEST_ENDING, _LONGEST_INTERIM_NAME) + 1
    if len(str(target)) + _LONGEST_ENDING <= LONGEST_PATH:
        for parent in target.parents:
            if len(str(parent / name)) + room <= LONGEST_PATH and parent.stat().st_dev == target.parent.stat().st_dev:
                try:
                    (parent / name).mkdir()
                    return parent / name
                except OSError:
                    if parent == target.parent:
                        raise
    folder = target.with_name(name)
    try:  # long paths may be switched on
        folder.mkdir()
        (trial := folder / ("x" * min(room - 1, 255))).touch()
        trial.unlink()
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        if error.errno in (errno.ENOENT, errno.ENAMETOOLONG, errno.EINVAL):
            raise too_long(target) from None
        raise
    return folder


def too_long(target: Path) -> AlmmError:
    return AlmmError(
        tr(
            "The path {file} has {count} characters, which leaves no room for its side files within the {limit} that "
            "Windows allows. Choose a shorter name or a folder higher up.",
            file=target,
            count=len(str(target)),
            limit=LONGEST_PATH,
        )
    )


def _is_abandoned(folder: Path) -> bool:
    try:
        with (folder / _LOCK).open("r+b") as file:
            _take_lock(file)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return time.time() - folder.stat().st_mtime > _UNLOCKED_SECONDS
    return True


def _take_lock(file: BinaryIO) -> None:
    """Until the file is closed, which the system does for a killed process too."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
