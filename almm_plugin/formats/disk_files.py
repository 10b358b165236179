"""Files on disk, whatever they hold: finding one beside another, and refusing one that cannot be read."""

from __future__ import annotations

import stat
from pathlib import Path

from ..common.errors import AlmmError
from ..common.translation import tr
from .limits import MEGABYTE


def check_size(path: Path, limit: int | None) -> None:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise AlmmError(tr("{file} is not an ordinary file. Choose a file.", file=path))
    check_length(path, status.st_size, limit)


def check_length(path: Path | str, size: int, limit: int | None) -> None:
    if limit is not None and size > limit:
        raise AlmmError(
            tr(
                "{file} is larger than the limit of {limit:g} MB for its format. "
                "Check that it is the right file, or split it.",
                file=path,
                limit=limit / MEGABYTE,
            )
        )


def unreadable(path: Path, error: OSError) -> AlmmError:
    if isinstance(error, FileNotFoundError):
        return AlmmError(tr("{file} does not exist. Check the path.", file=path))
    return AlmmError(
        tr(
            "{file} cannot be read ({cause}). Check its permissions, and close other programs that hold it.",
            file=path,
            cause=error.strerror or error,
        )
    )


def find_beside(path: Path, *names: str) -> Path | None:
    """The first of `names` that is a file in the folder of `path`, in any letter case."""
    try:
        for name in names:
            if (path.parent / name).is_file():
                return path.parent / name
            stem, wanted = Path(name).stem, name.lower()
            matches = [other for other in path.parent.iterdir() if other.name.lower() == wanted and other.is_file()]
            if matches:
                return min(matches, key=lambda other: (other.stem != stem, other.name))
    except (OSError, ValueError):
        return None
    return None
