"""A library while it is being edited. Each edit gives a new draft, so that undoing is going back to an old one."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ...common.library import Library
from ...formats.colours import class_colours
from ..steps.band_pairing import BandSet
from .images import OpenImage, stamp_of
from .lines import Line, axis_of, line_of

EMPTY = Library((), (), ())


@dataclass(frozen=True, eq=False)
class Draft:
    library: Library = EMPTY
    excluded: str = ""  # as EXCLUDE_BANDS
    path: str = ""  # the file that it was read from or saved to
    class_field: str = ""
    fields: tuple[str, ...] = ()  # those of that file
    stored: Library = EMPTY  # what that file held
    stamp: tuple[object, ...] = ()  # of that file, at the time
    image: OpenImage | None = field(default=None, repr=False)  # the one whose bands and units it has been given

    @property
    def is_edited(self) -> bool:
        return self.library is not self.stored and bool(self.library.names)

    @property
    def is_on_disk(self) -> bool:
        """Whether its file can stand for it."""
        return not self.is_edited and self.stamp == stamp_of_library(self.path)

    @cached_property
    def members(self) -> dict[str, list[int]]:
        """The spectra of each class."""
        members: dict[str, list[int]] = {}
        for index, name in enumerate(self.library.classes):
            members.setdefault(name, []).append(index)
        return members

    @cached_property
    def colours(self) -> dict[str, str]:
        return dict(zip(self.members, class_colours(list(self.members), self.library.given_colours)))

    @cached_property
    def bands(self) -> BandSet | None:
        return BandSet.of_library(self.library) if self.library.names else None

    def lines(self, indices: Collection[int]) -> dict[int, Line]:
        """Spectra that do not share the axis of most have none."""
        lines, bands = {}, self.bands
        for group in self.library.groups:
            wavelengths = group.wavelengths
            if bands and wavelengths is None and len(group.values) == bands.count:
                wavelengths = bands.wavelengths  # those of the sensor that the bands' names tell
            if bands and (wavelengths is None) == (bands.wavelengths is None):
                axis = axis_of(wavelengths, len(group.values))
                for column in np.flatnonzero(np.isin(group.positions, list(indices))):
                    lines[int(group.positions[column])] = line_of(axis, group.values[:, column])
        return lines

    def renamed(self, index: int, name: str) -> Draft:
        names = (*self.library.names[:index], name, *self.library.names[index + 1 :])
        return replace(self, library=replace(self.library, names=names))

    def reclassified(self, indices: Collection[int], name: str) -> Draft:
        """A class that gets a new name as a whole keeps its colour."""
        moved, given = set(indices), self.library.given_colours
        classes = tuple(name if index in moved else own for index, own in enumerate(self.library.classes))
        for old, members in self.members.items():
            if name not in self.members and old in given and moved == set(members):
                given[name] = given[old]
        return replace(self, library=coloured(replace(self.library, classes=classes), given))

    def recoloured(self, classes: Collection[str], colour: str) -> Draft:
        given = {**self.library.given_colours, **dict.fromkeys(classes, colour)}
        return replace(self, library=coloured(self.library, given))

    def without(self, indices: Collection[int]) -> Draft:
        library, keep = self.library, ~np.isin(np.arange(len(self.library.names)), list(indices))
        positions = np.cumsum(keep) - 1
        groups = tuple(
            replace(group, values=group.values[:, kept], positions=positions[group.positions[kept]])
            for group in library.groups
            if (kept := keep[group.positions]).any()
        )
        names, classes = (tuple(compress(texts, keep)) for texts in (library.names, library.classes))
        rest = replace(library, names=names, classes=classes, groups=groups)
        return replace(self, library=coloured(rest, library.given_colours))


def stamp_of_library(path: str) -> tuple[object, ...]:
    """With the class table that an ENVI library may have."""
    file = path.partition("|layername=")[0]
    return stamp_of([file, os.path.splitext(file)[0] + ".csv"])


def coloured(library: Library, given: Mapping[str, str]) -> Library:
    """With each class's colour on all its spectra, so that it outlasts the deletion of any."""
    colours = tuple(given.get(name, "") for name in library.classes)
    return replace(library, colours=colours if any(colours) else ())
