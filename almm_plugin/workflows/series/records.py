"""What a series remembers of each finished scene, so that a second run can skip it."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...formats.gdal_calls import gdal
from .scenes import SeriesScene

RECORDS = "records"  # the folder, in the output folder


@dataclass
class Outcome:
    """All that travels back from a scene's run."""

    name: str
    error: str = ""  # then all below is empty
    date: str = ""
    classes: list[str] = field(default_factory=list)
    pixel_area: float | None = None  # in square metres
    # For the whole scene, or for each polygon by its id: all pixels, the valid ones, and the sum of each class.
    sums: dict[str, list[float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stamps: dict[str, list[int] | None] = field(default_factory=dict)  # of the inputs and the outputs
    settings: str = ""  # a digest


def digest(*things: Any) -> str:
    """Of the content of numbers, texts, arrays, and containers or dataclasses of those."""

    def plain(thing: Any) -> Any:
        if is_dataclass(thing):
            return [getattr(thing, one.name) for one in fields(thing)]
        if isinstance(thing, (bytes, np.ndarray)):
            return hashlib.sha256(thing if isinstance(thing, bytes) else thing.tobytes()).hexdigest()
        return str(thing)

    return hashlib.sha256(json.dumps(things, default=plain).encode()).hexdigest()[:32]


def stamps(files: Iterable[str | Path]) -> dict[str, list[int] | None]:
    """The size and the time of each file; None for one that does not exist."""
    found: dict[str, list[int] | None] = {}
    for file in map(str, files):
        if os.path.isfile(file):
            local = os.stat(file)
            found[file] = [local.st_size, local.st_mtime_ns]
        elif not os.path.isdir(file):
            status = gdal.VSIStatL(file)
            found[file] = [status.size, status.mtime] if status else None
    return found


def write_record(folder: Path, outcome: Outcome) -> None:
    """One that is cut off is no valid record, so its scene is only run again."""
    (folder / RECORDS).mkdir(exist_ok=True)
    record_path(folder, outcome.name).write_text(json.dumps(asdict(outcome)), encoding="utf-8")


def record_path(folder: Path, name: str) -> Path:
    return folder / RECORDS / f"{name}.json"


def finished(folder: Path, scene: SeriesScene, settings: str) -> Outcome | None:
    """The scene's outcome, if it was run with these settings and neither its inputs nor its outputs have changed."""
    with suppress(OSError, TypeError, ValueError, RecursionError):
        outcome = Outcome(**json.loads(record_path(folder, scene.name).read_text(encoding="utf-8")))
        if outcome.settings == settings and outcome.stamps and outcome.stamps == stamps(outcome.stamps):
            return outcome
    return None
