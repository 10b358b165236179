"""A folder of libraries or single spectra, read as one library."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.progress import checkpoint
from ...common.translation import listed, tr
from .envi import envi_pair
from .single_file import TEXT_SUFFIXES, Format, class_table_owner, find_format, read_file
from .spectra import NotALibrary, Spectra, check_counts
from .usgs import UsgsReader, usgs_side_files

_SUFFIXES = (*TEXT_SUFFIXES, ".hdr", ".sli", ".lib", ".dat", ".gpkg", ".geojson", ".json", ".xlsx", ".xls", ".ods")
_IGNORED_STARTS = (".", "~$", "__macosx", "errorbars", "readme")
_IGNORED_ENDS = ("ancillary.txt", ".stac.json")
# The scale of a file, by the largest bright value that is plausible on it.
_SCALES = ((2.0, 1), (110.0, 100), (np.inf, 10_000))
_MOST_COMPARISONS = 10


def folder_members(folder: Path) -> list[Path]:
    """The files that may hold spectra. Where there are none, those of the subfolders, as in USGS's chapters."""
    members = _files(folder)
    if set(members) - set(usgs_side_files(folder)):
        return members
    return members + [file for subfolder in _subfolders(folder) for file in _files(subfolder)]


def read_folder(folder: Path) -> tuple[list[Spectra], list[str]]:
    """The content of each file, on one scale, and notes for the log."""
    members = folder_members(folder)
    parts, skipped = _read_members(folder, members)
    if not parts:
        raise AlmmError(tr("{folder} holds no spectral library. Choose another folder, or a file.", folder=folder))
    notes = _share_scale(parts)
    copies = _find_copies(parts)
    if copies:
        names = [parts[index].path.name for index in sorted(copies)]
        notes.append(tr("Files left out because they repeat another: {files}.", files=listed(names)))
    if skipped:
        notes.append(tr("Files left out because they are not libraries: {files}.", files=listed(skipped)))
    if all(member.parent == folder for member in members) and (subfolders := _subfolders(folder)):
        notes.append(tr("Subfolders were not read: {folders}.", folders=listed([each.name for each in subfolders])))
    return [part for index, part in enumerate(parts) if index not in copies], notes


def _entries(folder: Path) -> list[Path]:
    visible = (entry for entry in folder.iterdir() if not entry.name.lower().startswith(_IGNORED_STARTS))
    return sorted(visible, key=lambda entry: (entry.name.casefold(), entry.name))


def _files(folder: Path) -> list[Path]:
    return [
        entry
        for entry in _entries(folder)
        if entry.suffix.lower() in _SUFFIXES and not entry.name.lower().endswith(_IGNORED_ENDS) and entry.is_file()
    ]


def _subfolders(folder: Path) -> list[Path]:
    return [entry for entry in _entries(folder) if entry.is_dir()]


def _read_members(folder: Path, members: Sequence[Path]) -> tuple[list[Spectra], list[str]]:
    usgs = UsgsReader()
    parts = []
    skipped = []
    seen = set()
    count = values = 0
    for path in members:
        checkpoint()
        kind = find_format(path)
        identity = ((envi_pair(path)[0] or path) if kind is Format.ENVI else path).resolve()
        if identity in seen:
            continue
        seen.add(identity)
        try:
            part = read_file(path, usgs)
        except NotALibrary:
            if kind is not Format.USGS and not class_table_owner(path):
                skipped.append(path.name)
            continue
        parts.append(part)
        count += len(part.names)
        values += sum(group.values.size for group in part.groups)
        check_counts(folder, count, values // count)
    return parts, skipped


def _scale(part: Spectra) -> int:
    if part.is_fraction:
        return 1
    # A stride keeps the sample small; a prime one does not fall in step with the bands.
    sample = np.concatenate([group.values.flat[:: 1 if group.values.size < 1e6 else 101] for group in part.groups])
    sample = sample[np.isfinite(sample)]
    bright = np.percentile(sample, 98) if sample.size else 0.0
    return next((scale for largest, scale in _SCALES if bright <= largest), 1)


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
        namesakes = originals.setdefault(frozenset(name or part.path.stem for name in part.names), [])
        if any(_same_spectra(part, other) for other in namesakes[-_MOST_COMPARISONS:]):
            copies.add(index)
        else:
            namesakes.append(part)
    return copies


def _richness(part: Spectra) -> tuple[int, bool]:
    return len(part.fields.keys() - {"fid"}), part.groups[0].widths is not None


def _same_spectra(first: Spectra, second: Spectra) -> bool:
    ours, theirs = _mean_spectra(first), _mean_spectra(second)
    # Text holds fewer digits than a binary file.
    return ours.keys() == theirs.keys() and all(
        np.allclose(ours[key], theirs[key], rtol=1e-5, atol=1e-6, equal_nan=True) for key in ours
    )


def _mean_spectra(part: Spectra) -> dict[tuple[str, int], Array]:
    """By name and band count. Means let an export that has one spectrum twice still match."""
    members: dict[tuple[str, int], list[Array]] = {}
    for group in part.groups:
        for position, spectrum in zip(group.positions, group.values.T):
            members.setdefault((part.names[position] or part.path.stem, len(spectrum)), []).append(spectrum)
    return {key: np.mean(spectra, axis=0) for key, spectra in members.items()}
