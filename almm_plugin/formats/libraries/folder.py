"""A folder of libraries or single spectra, read as one library."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...common.errors import AlmmError
from ...common.progress import checkpoint
from ...common.translation import listed, tr
from .copies import find_copies
from .envi import envi_pair
from .instruments.classes import classify_measurements
from .instruments.measurement import NoReflectance
from .instruments.wild_values import leave_out_wild_values
from .scales import share_scale
from .single_file import INSTRUMENT_FORMATS, TEXT_SUFFIXES, Format, class_table_owner, find_format, read_file
from .spectra import NotALibrary, ReadOnlyAlone, Spectra, check_counts
from .usgs import UsgsReader

_SUFFIXES = (
    *TEXT_SUFFIXES,
    *(".hdr", ".sli", ".lib", ".dat", ".gpkg", ".geojson", ".json", ".xlsx", ".xlsm", ".xls", ".ods", ".mat"),
)
_INSTRUMENT_SUFFIX = re.compile(r"\.(?:asd|sig|sed|\d{3})", re.IGNORECASE)
_IGNORED_STARTS = (".", "~$", "__macosx", "errorbars", "readme")
_IGNORED_ENDS = ("ancillary.txt", ".stac.json")


@dataclass
class _Content:
    parts: list[Spectra] = field(default_factory=list)
    not_libraries: list[Path] = field(default_factory=list)
    without_reflectance: list[Path] = field(default_factory=list)
    only_alone: list[Path] = field(default_factory=list)


def folder_members(folder: Path) -> list[Path]:
    """The files that may hold spectra. Those of subfolders count unless the folder has a library of its own."""
    members = _files(folder)
    below = [file for subfolder in _subfolders(folder) if os.access(subfolder, os.R_OK) for file in _files(subfolder)]
    usgs, has_measurements = UsgsReader(), any(_INSTRUMENT_SUFFIX.fullmatch(path.suffix) for path in below)
    is_library = (_is_library(path, usgs, has_measurements) for path in members)
    return members if not below or any(is_library) else members + below


def read_folder(folder: Path) -> tuple[list[Spectra], list[str]]:
    """The content of each file, on one scale, and notes for the log."""
    members = folder_members(folder)
    content = _read_members(folder, members, _Content(), alone=False)
    if not content.parts:
        others, content.only_alone = content.only_alone, []
        _read_members(folder, others, content, alone=True)
    if not content.parts:
        raise _no_library(folder, content)
    if any(part.is_measurement and not _is_field_log(part) for part in content.parts):
        content.not_libraries += [part.path for part in content.parts if _is_field_log(part)]
        content.parts = [part for part in content.parts if not _is_field_log(part)]
    notes = share_scale(content.parts)
    copies = find_copies(content.parts)
    parts = [part for index, part in enumerate(content.parts) if index not in copies]
    for part in parts:
        if part.path.parent != folder:
            part.fields.setdefault("folder", [part.path.parent.name] * len(part.names))
    read = {folder, *(member.parent for member in members)}
    has_read_below = len(read) > 1
    unread = [each for place in sorted(read) if place != folder or not has_read_below for each in _subfolders(place)]
    left_out = {
        tr("Files left out because they repeat another"): [content.parts[index].path for index in sorted(copies)],
        tr("Files left out because they are not libraries"): content.not_libraries,
        tr("Files left out because they hold no reflectance"): content.without_reflectance,
        tr("Files that are read only when chosen, or when a folder has no other spectra"): content.only_alone,
        tr("Subfolders were not read"): unread,
    }
    notes += [f"{cause}: {listed([path.name for path in paths])}." for cause, paths in left_out.items() if paths]
    return parts, notes + classify_measurements(parts, folder)


def _no_library(folder: Path, content: _Content) -> AlmmError:
    if not content.without_reflectance:
        if any(_subfolders(subfolder) for subfolder in _subfolders(folder) if os.access(subfolder, os.R_OK)):
            return AlmmError(
                tr(
                    "{folder} holds no spectral library, nor do its subfolders. Folders within those are not read: "
                    "choose a folder further down.",
                    folder=folder,
                )
            )
        return AlmmError(tr("{folder} holds no spectral library. Choose another folder, or a file.", folder=folder))
    return AlmmError(
        tr(
            "The measurements in {folder} hold no reflectance: {files}. "
            "Choose some that were taken against a white reference.",
            folder=folder,
            files=listed([path.name for path in content.without_reflectance]),
        )
    )


def _entries(folder: Path) -> list[Path]:
    visible = (entry for entry in folder.iterdir() if not entry.name.lower().startswith(_IGNORED_STARTS))
    return sorted(visible, key=lambda entry: (entry.name.casefold(), entry.name))


def _files(folder: Path) -> list[Path]:
    return [
        entry
        for entry in _entries(folder)
        if (entry.suffix.lower() in _SUFFIXES or _INSTRUMENT_SUFFIX.fullmatch(entry.suffix))
        and not entry.name.lower().endswith(_IGNORED_ENDS)
        and entry.is_file()
    ]


def _subfolders(folder: Path) -> list[Path]:
    return [entry for entry in _entries(folder) if entry.is_dir()]


def _member_format(path: Path) -> Format:
    """Signatures, scripts and split archives have the extensions of spectrometers too."""
    kind = find_format(path)
    return Format.OTHER if _INSTRUMENT_SUFFIX.fullmatch(path.suffix) and kind not in INSTRUMENT_FORMATS else kind


def _is_library(path: Path, usgs: UsgsReader, beside_measurements: bool) -> bool:
    """Whether the file is a library, even a damaged one, as opposed to a measurement or to something else."""
    checkpoint()
    try:
        if _member_format(path) in (*INSTRUMENT_FORMATS, Format.OTHER):
            return False
        with np.errstate(all="ignore"):
            part = read_file(path, usgs, alone=False)
    except AlmmError as error:
        return not isinstance(error, NotALibrary)
    return not (beside_measurements and _is_field_log(part))


def _is_field_log(part: Spectra) -> bool:
    """Among measurements, a table of numbers that tells no bands holds positions, times or the like."""
    return part.is_table and all(group.wavelengths is None and not group.band_names for group in part.groups)


def _read_members(folder: Path, members: Sequence[Path], content: _Content, *, alone: bool) -> _Content:
    usgs = UsgsReader()
    seen = set()
    count = values = 0
    for path in members:
        checkpoint()
        kind = _member_format(path)
        identity = ((envi_pair(path)[0] or path) if kind is Format.ENVI else path).resolve()
        if identity in seen:
            continue
        seen.add(identity)
        try:
            if kind is Format.OTHER:
                raise NotALibrary
            part = read_file(path, usgs, alone=alone)
        except NoReflectance:
            content.without_reflectance.append(path)
        except ReadOnlyAlone:
            content.only_alone.append(path)
        except NotALibrary:
            if kind is not Format.USGS and not class_table_owner(path):
                content.not_libraries.append(path)
        else:
            leave_out_wild_values(part)
            content.parts.append(part)
            count += len(part.names)
            values += sum(group.values.size for group in part.groups)
            check_counts(folder, count, values // count)
    return content
