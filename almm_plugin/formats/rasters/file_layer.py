"""Files wherever GDAL reaches them: on disk, in an archive or on a web server.

Paths are text here, since `pathlib` would merge the two slashes of `/vsizip//data/a.zip` and of `http://`.
"""

from __future__ import annotations

import os
import re
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...common.translation import tr
from .. import disk_files, text
from ..gdal_calls import checked, gdal, gdal_call

_WEB = ("http://", "https://")
_ARCHIVES = {".zip": "/vsizip/", ".tar": "/vsitar/", ".tar.gz": "/vsitar/", ".tgz": "/vsitar/"}


def is_virtual(path: str) -> bool:
    return path.startswith(("/vsi", *_WEB))


def name_of(path: str) -> str:
    return os.path.basename(path)


def stem_of(path: str) -> str:
    return os.path.splitext(name_of(path))[0]


def folder_of(path: str) -> str:
    return os.path.dirname(path)


def join(folder: str, name: str) -> str:
    return f"{folder.rstrip('/')}/{name}" if is_virtual(folder) else os.path.join(folder, name)


def inside(path: str) -> str | None:
    """An archive as a folder, or None if `path` is not named as one."""
    prefix = next((prefix for ending, prefix in _ARCHIVES.items() if path.lower().endswith(ending)), None)
    if prefix is None or size_of(path) is None:
        return None
    return f"{prefix}{{{_for_gdal(path)}}}" if is_virtual(path) else prefix + path


def archive_of(path: str) -> Path | None:
    """The file on disk that holds `path`, if that lies in an archive."""
    outer = Path(re.sub(r"^(?:/vsi(?:zip|tar|gzip)/\{?)+|\}", "", path))
    return next(filter(os.path.isfile, [outer, *outer.parents]), None) if path.startswith("/vsi") else None


def size_of(path: str) -> int | None:
    """In bytes, or None if `path` is no ordinary file."""
    mode, size = _status(path)
    return size if stat.S_ISREG(mode) else None


def is_folder(path: str) -> bool:
    return stat.S_ISDIR(_status(path)[0])


def names_in(folder: str) -> list[str]:
    """Sorted, and empty if the folder cannot be listed, as on many web servers."""
    with suppress(OSError, ValueError), gdal_call("", ""):
        names = gdal.ReadDir(_for_gdal(folder)) if is_virtual(folder) else os.listdir(folder or ".")
        return sorted(name.rstrip("/") for name in names or [] if isinstance(name, str) and not name.startswith("."))
    return []


def find_beside(path: str, *names: str) -> str | None:
    """The first of `names` that is a file in the folder of `path`, in any letter case."""
    if not is_virtual(path):
        found = disk_files.find_beside(Path(path), *names)
        return str(found) if found else None
    if "?" in path:  # a signed address is good for one file only
        return None
    folder = folder_of(_for_gdal(path))
    listed = {name.lower(): name for name in names_in(folder)}
    for name in names:
        stem, extension = os.path.splitext(name)
        guesses = [listed.get(name.lower(), name)] if listed else [stem + extension.lower(), stem + extension.upper()]
        for spelling in dict.fromkeys([name, *guesses]):
            if size_of(join(folder, spelling)) is not None:
                return join(folder, spelling)
    return None


def read_bytes(path: str, count: int) -> bytes:
    """The first `count` bytes, or all if there are fewer."""
    with gdal_call(tr("{file} cannot be read", file=path), tr("Check the path, and the file's permissions.")):
        file = checked(gdal.VSIFOpenL(_for_gdal(path), "rb"))
        try:
            return bytes(gdal.VSIFReadL(1, count, file) or b"") if count else b""
        finally:
            gdal.VSIFCloseL(file)


def read_text(path: str, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in whatever encoding it was saved."""
    if not is_virtual(path):
        return text.read_text(Path(path), limit)
    size = size_of(path) or 0
    disk_files.check_length(path, size, limit)
    return text.decode(read_bytes(path, size), path)


def _for_gdal(path: str) -> str:
    return "/vsicurl/" + path if path.startswith(_WEB) else path


def _status(path: str) -> tuple[int, int]:
    """The mode and the size; zeros for what does not exist."""
    with suppress(OSError, ValueError):  # AlmmError is a ValueError
        if not is_virtual(path):
            own = os.stat(path)
            return own.st_mode, own.st_size
        with gdal_call("", ""):
            status: Any = checked(gdal.VSIStatL(_for_gdal(path)))
        return stat.S_IFDIR if status.IsDirectory() else stat.S_IFREG, status.size
    return 0, 0
