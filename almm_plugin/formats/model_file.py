"""The file beside a result that holds its model: a ZIP of `model.json` and the `.npy` arrays that it refers to."""

from __future__ import annotations

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import AlmmError
from ..common.translation import tr
from .disk_files import check_length, check_size, unreadable
from .json_text import parse_json
from .limits import MAX_MODEL_BYTES

MODEL_SUFFIX = ".almm"
FORMAT, VERSION = "almm-model", 1
_CONTENT, _ARRAY = "model.json", "npy"


def model_file(raster: str | Path) -> Path:
    return Path(f"{raster}{MODEL_SUFFIX}")


def write_model(path: Path, content: dict[str, Any]) -> None:
    """`content` is what JSON can hold, and arrays of numbers."""
    with zipfile.ZipFile(path, "w") as archive:

        def store(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            name = f"{len(archive.namelist())}.npy"
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, value, allow_pickle=False)
            return {_ARRAY: name}

        text = json.dumps({"format": FORMAT, "version": VERSION, **content}, default=store)
        archive.writestr(zipfile.ZipInfo(_CONTENT), text)


def read_model(path: Path) -> dict[str, Any]:
    try:
        check_size(path, None)
        with zipfile.ZipFile(path) as archive:
            check_length(path, sum(member.file_size for member in archive.infolist()), MAX_MODEL_BYTES)

            def load(item: dict[str, Any]) -> Any:
                if list(item) != [_ARRAY]:
                    return item
                with archive.open(item[_ARRAY]) as stream:
                    return np.lib.format.read_array(stream, allow_pickle=False)

            content = parse_json(archive.read(_CONTENT).decode(), str(path), load)
            is_newer = content["format"] == FORMAT and content["version"] > VERSION
    except OSError as error:
        raise unreadable(path, error) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, MemoryError, RuntimeError, TypeError, ValueError):
        raise damaged(path) from None
    if is_newer:
        raise AlmmError(tr("{file} comes from a newer ALMM. Update the plugin to see the fit.", file=path.name))
    return content


def damaged(path: Path) -> AlmmError:
    return AlmmError(tr("{file} is damaged. Unmix the image again to see the fit.", file=path.name))
