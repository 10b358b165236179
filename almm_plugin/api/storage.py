"""Reading and saving libraries and dictionaries. A file is replaced whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from ..common.dictionary import Dictionary
from ..common.library import Library
from ..formats import dictionary_file, libraries
from ..workflows.running.staging import Staging, unwritable


def read_library(path: str | os.PathLike[str], class_field: str | None = None) -> Library:
    return libraries.read_library(os.fspath(path), class_field)


def write_library(path: str | os.PathLike[str], library: Library) -> None:
    """As CSV, or as an ENVI library if `path` ends in .sli."""
    _save(Path(path), libraries.side_files(Path(path)), lambda staged: libraries.write_library(staged, library))


def read_dictionary(path: str | os.PathLike[str]) -> Dictionary:
    return dictionary_file.read_dictionary(Path(path))


def write_dictionary(path: str | os.PathLike[str], dictionary: Dictionary) -> None:
    _save(Path(path), [], lambda staged: dictionary_file.write_dictionary(staged, dictionary))


def _save(target: Path, side_files: Sequence[Path], write: Callable[[Path], None]) -> None:
    staging = Staging()
    try:
        write(staging.claim(target, side_files))
        staging.commit()
    except OSError as error:
        raise unwritable(target, error) from None
    finally:
        staging.discard()
