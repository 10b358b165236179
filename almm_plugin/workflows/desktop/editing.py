"""The edits of a library that read or write files, or take a while."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...common.windows import Window
from ...formats.libraries import library_files, read_with_fields, write_library, written_files
from ...formats.libraries.spectra import COLOUR_FIELDS, NAME_FIELDS, field_key, find_field
from ..running.job import run_job
from ..steps.band_pairing import BandSet, on_bands
from ..steps.endmembers import find_endmembers
from ..steps.matching import match_library
from ..steps.suspects import examine
from .drafts import Draft, coloured, stamp_of_library
from .images import ImageChoice, ImageOptions, OpenImage, decoded


def open_library(draft: Draft, path: str, class_field: str, progress: Progress) -> Draft:
    """It keeps the excluded bands of `draft`."""
    with run_job(progress):
        library, fields = read_with_fields(path, class_field or None)
    progress.info(
        tr("{count} spectra in {classes} classes.", count=len(library.names), classes=len(set(library.classes)))
    )
    for note in library.notes:
        progress.info(note)
    unfit = {*NAME_FIELDS, *COLOUR_FIELDS, "fid"}
    fields = [heading for heading in fields if field_key(heading) not in unfit]
    chosen = find_field(["name", *fields], class_field or "class") or class_field
    return Draft(library, draft.excluded, path, chosen, ("name", *fields), library, stamp_of_library(path))


def find_suspects(library: Library, progress: Progress) -> dict[int, str]:
    """What each suspect spectrum looks like, as `checklibrary` finds it without an image."""
    with run_job(progress):
        return examine(library, on_bands(library, BandSet.of_library(library)))[1]


def add_pixel(draft: Draft, choice: ImageChoice, place: tuple[int, int], name: str, progress: Progress) -> Draft:
    """`name` is that of the class."""
    draft, image = _on_image(draft, choice, progress)
    spectrum = decoded(image.cube, image.scene.encoding, Window(*place, 1, 1))
    if np.isnan(spectrum).all():
        raise AlmmError(tr("The image has no data at that pixel. Click another."))
    if missing := int(np.isnan(spectrum).sum()):
        progress.warn(tr("The pixel lacks {count} bands, so unmixing may leave it or those bands out.", count=missing))
    own_name = tr("row {row} column {column}", row=place[0], column=place[1])
    progress.info(tr("Added '{spectrum}' to the class '{name}'.", spectrum=own_name, name=name))
    return _extended(draft, image, spectrum, [own_name], [name])


def add_endmembers(draft: Draft, choice: ImageChoice, progress: Progress) -> Draft:
    """Each becomes a class of its own."""
    draft, image = _on_image(draft, choice, progress)
    with run_job(progress), closing(image.cube):
        found = find_endmembers(image.scene, ImageOptions.for_all_bands(choice), progress.quietly()).materials
    names: list[str] = []
    for name in found.classes:
        spellings = chain([name], (f"{name} ({number})" for number in count(2)))
        names.append(next(one for one in spellings if one not in draft.members and one not in names))
    progress.info(
        tr("Added {count} endmembers. Rename those that you recognise, and delete the rest.", count=len(names))
    )
    return _extended(draft, image, found.means, names, names)


def files_in_the_way(draft: Draft, path: Path) -> tuple[list[Path], bool]:
    """The files that saving to `path` would replace, and whether the library was read from one of them."""
    existing = [file for file in written_files(path) if file.exists()]
    sources = [file for file in library_files(draft.path) if file.exists()] if draft.path and existing else []
    return existing, any(file.samefile(source) for file in existing for source in sources)


def save_library(draft: Draft, path: Path, progress: Progress) -> Draft:
    """It replaces what is there, so ask first."""
    library = draft.library
    with run_job(progress) as job:
        if len(library.groups) > 1:
            bands = BandSet.of_library(library)
            progress.warn(
                tr("The spectra have different bands, and are written on {count} common ones.", count=bands.count)
            )
            axes = bands.wavelengths, bands.widths
            common = Library.from_array(on_bands(library, bands), library.names, library.classes, *axes)
            library = replace(common, colours=library.colours)
        if output := job.library_output("output", path):
            write_library(output.staged, library)
    saved = str(job.results["output"])
    progress.info(tr("Saved as {file}.", file=saved))
    return Draft(
        draft.library,
        draft.excluded,
        saved,
        "class",
        ("name", "class"),
        draft.library,
        stamp_of_library(saved),
        draft.image,
    )


def _on_image(draft: Draft, choice: ImageChoice, progress: Progress) -> tuple[Draft, OpenImage]:
    """The library on the image's bands and in its units, as unmixing would take it, so that pixels can join it."""
    if draft.image and draft.image.choice.source == choice.source and not draft.image.is_stale:
        return draft, draft.image
    image, library = OpenImage.of(choice, progress.quietly()), draft.library
    if not library.names:
        return draft, image
    with run_job(progress):
        scene, matched = match_library(image.scene, library, progress.quietly())
    if lost := np.setdiff1d(np.arange(len(library.names)), matched.numbers - 1).tolist():
        names = listed([library.names[index] for index in lost])
        progress.warn(tr("Spectra left out because they lack bands that the others have: {names}.", names=names))
        library = draft.without(lost).library
    progress.info(tr("The library now has the image's units and {count} of its bands.", count=len(scene.bands)))
    converted = scene.as_library(matched.spectra, library.names, library.classes)
    return replace(draft, library=coloured(converted, library.given_colours)), replace(image, scene=scene)


def _extended(draft: Draft, image: OpenImage, spectra: Array, names: Sequence[str], classes: Sequence[str]) -> Draft:
    old, new = draft.library, image.scene.as_library(spectra, names, classes)
    values = np.hstack([group.values for group in (*old.groups, *new.groups)])
    group = replace(new.groups[0], values=values, positions=np.arange(values.shape[1]))
    joined = Library(old.names + new.names, old.classes + new.classes, (group,), old.source)
    return replace(draft, library=coloured(joined, old.given_colours), image=image)
