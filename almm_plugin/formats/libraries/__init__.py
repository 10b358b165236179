"""Reads and writes spectral libraries."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.request import url2pathname

import numpy as np

from ...common.errors import AlmmError
from ...common.library import Library
from ...common.progress import checkpoint
from ...common.translation import tr
from ..disk_files import unreadable
from .assembly import assemble, fields_of
from .envi import envi_files, write_envi, written_envi_files
from .folder import folder_members, read_folder
from .instruments.wild_values import leave_out_wild_values, wild_value_notes
from .single_file import Format, class_table_owner, find_format, owned_files, read_file
from .spectra import NotALibrary, Spectra
from .tables.in_rows import write_in_rows
from .usgs import UsgsReader, usgs_side_files

__all__ = ["library_files", "read_library", "read_with_fields", "side_files", "write_library", "written_files"]

_UNWRITTEN_SUFFIXES = (".hdr", ".lib", ".gpkg", ".geojson", ".json", ".xlsx", ".xls", ".ods", ".tif", ".tiff", ".shp")


def read_library(path: str | Path, class_field: str | None = None) -> Library:
    """The library in a file or folder. `path` may be a QGIS layer source, such as `x.gpkg|layername=y`."""
    return read_with_fields(path, class_field)[0]


def read_with_fields(path: str | Path, class_field: str | None = None) -> tuple[Library, list[str]]:
    """The library, and the fields that could serve as its `class_field`."""
    file, options = _split_source(path)
    if not str(path).strip() or "\0" in str(path):
        raise AlmmError(tr("No spectral library was given. Choose a file or a folder."))
    if "subset" in options:
        raise AlmmError(
            tr("The filter on {file} cannot be applied. Clear it, or export the filtered features.", file=file)
        )
    try:
        # Damaged files hold values that overflow; those end as NaN or in a refusal.
        with np.errstate(all="ignore"):
            if file.is_dir():
                parts, notes = read_folder(file)
            else:
                parts, notes = [_read_chosen(file, options.get("layername"))], []
                leave_out_wild_values(parts[0])
            return assemble(parts, file, class_field, notes + wild_value_notes(parts)), fields_of(parts)
    except OSError as error:
        raise unreadable(Path(error.filename or file), error) from None
    except MemoryError:
        raise AlmmError(tr("{file} does not fit in memory. Keep only the spectra that you need.", file=file)) from None


def library_files(path: str | Path) -> list[Path]:
    """Every file that the library reads, or would read if it were there. Never raises."""
    file = _split_source(path)[0]
    try:
        members = folder_members(file) if file.is_dir() else [file]
    except (OSError, ValueError):
        members = []
    files = [file]
    usgs_folders: set[Path] = set()
    for member in members:
        checkpoint()
        files.append(member)
        try:
            kind = find_format(member)
            files += owned_files(member, kind)
            if kind is Format.USGS and member.parent not in usgs_folders:
                usgs_folders.add(member.parent)
                files += usgs_side_files(member.parent)
            if owner := class_table_owner(member):
                files += envi_files(owner)
        except (OSError, ValueError):
            continue  # reading the library reports it
    return list(dict.fromkeys(files))


def written_files(path: str | Path) -> list[Path]:
    """The files that `write_library` writes for `path`, that one first."""
    path = Path(path)
    if path.suffix.lower() in _UNWRITTEN_SUFFIXES:
        raise AlmmError(tr("A library cannot be written as {file}. End the name in .csv or .sli.", file=path))
    return written_envi_files(path) if path.suffix.lower() == ".sli" else [path]


def side_files(path: Path) -> list[Path]:
    """The other files that a library at `path` owns. An `x.sli.hdr` left in place would shadow the new header."""
    others = written_files(path)[1:]
    return [*others, path.with_name(path.name + ".hdr")] if others else []


def write_library(path: Path, library: Library) -> None:
    """Write an ENVI library if `path` ends in .sli, otherwise CSV."""
    if len(library.groups) != 1:
        raise AlmmError(
            tr("{file} cannot hold spectra with different bands. Resample them to one image first.", file=path)
        )
    write = write_envi if len(written_files(path)) > 1 else write_in_rows
    write(path, library)


def _split_source(source: str | Path) -> tuple[Path, dict[str, str]]:
    text = os.fspath(source)
    if os.path.exists(text):
        return Path(text), {}
    if text.startswith("file://"):  # a delimited-text layer
        location, _, query = text.removeprefix("file://").partition("?")
        return Path(url2pathname(location)), _options(query.split("&"))
    location, *options = text.split("|")
    return Path(location), _options(options)


def _options(items: list[str]) -> dict[str, str]:
    return {key.lower(): value for key, _, value in (item.partition("=") for item in items) if value}


def _read_chosen(path: Path, layer: str | None) -> Spectra:
    """Choosing the class table of an ENVI library chooses that library."""
    try:
        return read_file(path, UsgsReader(), layer)
    except NotALibrary as refusal:
        owner = class_table_owner(path)
        if owner is None:
            raise
        try:
            return read_file(owner, UsgsReader())
        except NotALibrary:
            raise refusal from None
