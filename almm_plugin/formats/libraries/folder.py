"""A folder of libraries or single spectra, read as one library."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.progress import checkpoint
from ...common.translation import listed, tr
from .envi import envi_pair
from .instruments.classes import classify_measurements, measurement_name
from .instruments.measurement import NoReflectance
from .instruments.wild_values import leave_out_wild_values
from .single_file import INSTRUMENT_FORMATS, TEXT_SUFFIXES, Format, class_table_owner, find_format, read_file
from .spectra import NotALibrary, ReadOnlyAlone, Spectra, check_counts, likely_scale
from .usgs import UsgsReader

_SUFFIXES = (
    *TEXT_SUFFIXES,
    *(".hdr", ".sli", ".lib", ".dat", ".gpkg", ".geojson", ".json", ".xlsx", ".xlsm", ".xls", ".ods", ".mat"),
)
_INSTRUMENT_SUFFIX = re.compile(r"\.(?:asd|sig|sed|\d{3})", re.IGNORECASE)
_IGNORED_STARTS = (".", "~$", "__macosx", "errorbars", "readme")
_IGNORED_ENDS = ("ancillary.txt", ".stac.json")
_MOST_COMPARISONS = 10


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
    notes = _share_scale(content.parts)
    copies = _find_copies(content.parts)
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


def _scale(part: Spectra) -> int:
    if part.is_fraction:
        return 1
    # A stride keeps the sample small; a prime one does not fall in step with the bands.
    sample = np.concatenate([group.values.flat[:: 1 if group.values.size < 1e6 else 101] for group in part.groups])
    sample = sample[np.isfinite(sample)]
    return likely_scale(float(np.percentile(sample, 98))) if sample.size else 1


def _share_scale(parts: Sequence[Spectra]) -> list[str]:
    scales = [_scale(part) for part in parts]
    if len(set(scales)) == 1:
        return []
    for part, scale in zip(parts, scales):
        for group in part.groups:
            group.values[:] /= scale
    return [
        tr(
            "The files differ in scale. These were divided by {scale} to lie between 0 and 1: {files}.",
            scale=scale,
            files=listed([part.path.name for part, own in zip(parts, scales) if own == scale]),
        )
        for scale in sorted(set(scales) - {1})
    ]


def _find_copies(parts: Sequence[Spectra]) -> set[int]:
    """The files that are another one in a second format. The one that says the most is kept."""
    originals: dict[frozenset[str], list[Spectra]] = {}
    copies = set()
    for index in sorted(range(len(parts)), key=lambda index: _richness(parts[index]), reverse=True):
        part = parts[index]
        namesakes = originals.setdefault(frozenset(_name(part, name) for name in part.names), [])
        if any(_same_spectra(part, other) for other in namesakes[-_MOST_COMPARISONS:]):
            copies.add(index)
        else:
            namesakes.append(part)
    return copies


def _name(part: Spectra, name: str) -> str:
    return measurement_name(name or part.path.stem) if part.is_measurement else name or part.path.stem


def _richness(part: Spectra) -> tuple[int, bool]:
    return len(part.fields.keys() - {"fid"}), part.groups[0].widths is not None


def _same_spectra(first: Spectra, second: Spectra) -> bool:
    ours, theirs = _mean_spectra(first), _mean_spectra(second)
    if ours.keys() != theirs.keys():
        return False
    pairs = [np.array([ours[key], theirs[key]]) for key in ours]
    if first.is_measurement and second.is_measurement:  # only an export has values where the reference is dark
        pairs = [pair[:, np.isfinite(pair).all(axis=0)] for pair in pairs]
    # Text holds fewer digits than a binary file.
    return all(np.allclose(pair[0], pair[1], rtol=1e-5, atol=1e-6, equal_nan=True) for pair in pairs)


def _mean_spectra(part: Spectra) -> dict[tuple[str, int], Array]:
    """By name and band count. Means let an export that has one spectrum twice still match."""
    members: dict[tuple[str, int], list[Array]] = {}
    for group in part.groups:
        for position, spectrum in zip(group.positions, group.values.T):
            members.setdefault((_name(part, part.names[position]), len(spectrum)), []).append(spectrum)
    return {key: np.mean(spectra, axis=0) for key, spectra in members.items()}
