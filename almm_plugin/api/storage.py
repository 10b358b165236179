"""Reading and saving libraries and dictionaries. A file is replaced whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from ..common.dictionary import Dictionary
from ..common.errors import AlmmError
from ..common.library import Library
from ..common.parameters import CLASS_FIELD
from ..common.translation import shown, tr
from ..formats import dictionary_file, libraries
from ..workflows.running.staging import Staging, unwritable


def read_library(path: str | os.PathLike[str], class_field: str | None = None) -> Library:
    """Read a spectral library in any of the formats that the algorithms take.

    Parameters
    ----------
    path : path
        A file, or a folder of them.
    class_field : str
        The attribute that groups spectra into materials; by default the one called "class".

    Examples
    --------
    >>> almm.read_library("library.csv").classes
    ('soil', 'grass', 'roof', 'water')
    """
    return libraries.read_library(_path(path), CLASS_FIELD.check(class_field))


def write_library(path: str | os.PathLike[str], library: Library) -> None:
    """Save a spectral library.

    Parameters
    ----------
    path : path
        Written as CSV, or as an ENVI library if it ends in .sli.
    library : Library
        From `read_library` or `Library.from_array`.

    Examples
    --------
    >>> almm.write_library("copy.sli", almm.read_library("library.csv"))
    """
    if not isinstance(library, Library):
        raise AlmmError(tr("library is {value}. Make one with almm.Library.from_array.", value=shown(library)))
    target = Path(_path(path))
    _save(target, libraries.side_files(target), lambda staged: libraries.write_library(staged, library))


def read_dictionary(path: str | os.PathLike[str]) -> Dictionary:
    """Read a saved dictionary.

    Parameters
    ----------
    path : path
        A JSON file from `write_dictionary` or `learn_dictionary_raster`.

    Examples
    --------
    >>> saved = almm.learn_dictionary_raster("scene.tif", "library.csv", "dictionary.json", n_atoms=10)
    >>> almm.read_dictionary(saved["output"]).atoms.shape[1]
    10
    """
    return dictionary_file.read_dictionary(Path(_path(path)))


def write_dictionary(path: str | os.PathLike[str], dictionary: Dictionary) -> None:
    """Save a dictionary.

    Parameters
    ----------
    path : path
        Written as JSON.
    dictionary : Dictionary
        From `learn_dictionary`, or from the result of `unmix`.

    Examples
    --------
    >>> scene = almm.simulate(size=30)
    >>> almm.write_dictionary("dictionary.json", almm.learn_dictionary(scene.cube, scene.endmembers))
    """
    if not isinstance(dictionary, Dictionary):
        raise AlmmError(tr("dictionary is {value}. Learn one with almm.learn_dictionary.", value=shown(dictionary)))
    _save(Path(_path(path)), [], lambda staged: dictionary_file.write_dictionary(staged, dictionary))


def _path(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, (str, os.PathLike)):
        raise AlmmError(tr("path is {value}. Give the path of a file.", value=shown(path)))
    return os.fspath(path)


def _save(target: Path, side_files: Sequence[Path], write: Callable[[Path], None]) -> None:
    staging = Staging()
    try:
        write(staging.claim(target, side_files))
        staging.commit()
    except OSError as error:
        raise unwritable(target, error) from None
    finally:
        staging.discard()
