"""Joins the content of one or more files into a library, and gives each spectrum its class."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.errors import AlmmError
from ...common.library import Library, SpectrumGroup
from ...common.translation import listed, tr
from .spectra import Spectra, find_field, no_spectra
from .stated_colours import stated_colours


def assemble(parts: Sequence[Spectra], source: Path, class_field: str | None, notes: Sequence[str] = ()) -> Library:
    groups = _merge_groups(parts)
    if all(np.isnan(group.values).all() for group in groups):
        raise no_spectra(source)
    fields = fields_of(parts)
    class_field = (class_field or "").strip()
    if class_field and find_field([*fields, "name"], class_field) is None:
        raise AlmmError(
            tr(
                "{file} has no field '{field}'. Set the class field to one of these, or leave it empty: {fields}.",
                file=source,
                field=class_field,
                fields=listed(fields if find_field(fields, "name") else ["name", *fields], 40),
            )
        )
    stated = [text for part in parts for text in _stated_classes(part, class_field or "class")]
    names = _names(parts, stated)
    classes = _unify_accents([text or name for text, name in zip(stated, names)])
    all_notes = [*notes, *(note for part in parts for note in part.notes), *_class_notes(stated, fields)]
    colours = tuple(colour for part in parts for colour in stated_colours(part, class_field or "class"))
    distinct_notes = tuple(dict.fromkeys(all_notes))
    return Library(tuple(names), tuple(classes), groups, str(source), distinct_notes, colours if any(colours) else ())


def fields_of(parts: Sequence[Spectra]) -> list[str]:
    return list(dict.fromkeys(heading for part in parts for heading in part.fields))


def _stated_classes(part: Spectra, class_field: str) -> list[str]:
    heading = find_field(part.fields, class_field)
    if heading is not None:
        return part.fields[heading]
    return part.names if find_field(["name"], class_field) else [""] * len(part.names)


def _names(parts: Sequence[Spectra], stated: Sequence[str]) -> list[str]:
    """Names for all spectra. A name that stands in for a class is made distinct, unless namesakes share a class."""
    taken = {name for part in parts for name in part.names}
    used: set[str] = set()
    counts: Counter[str] = Counter()
    names: list[str] = []
    for part in parts:
        for name in part.names:
            stated_class = stated[len(names)]
            if not name:
                stem = stated_class or part.path.stem
                name = stem if len(part.names) == 1 and stem not in taken else _numbered(stem, 1, counts, taken)
                taken.add(name)
            elif name in used and not (stated_class or part.namesakes_share_class):
                name = _numbered(name, 2, counts, taken)
            used.add(name)
            names.append(name)
    return names


def _numbered(stem: str, first: int, counts: Counter[str], taken: set[str]) -> str:
    counts[stem] = max(counts[stem], first)
    while (name := f"{stem} ({counts[stem]})") in taken:
        counts[stem] += 1
    taken.add(name)
    return name


def _unify_accents(classes: Sequence[str]) -> list[str]:
    """Spellings that look the same on screen are one class."""
    first: dict[str, str] = {}
    return [first.setdefault(unicodedata.normalize("NFC", name), name) for name in classes]


def _class_notes(stated: Sequence[str], fields: Sequence[str]) -> list[str]:
    if not any(stated):
        if not fields or len(stated) == 1:
            return []
        return [
            tr(
                "The spectra's names serve as their classes. To group them, set the class field to one of: {fields}.",
                fields=listed(fields),
            )
        ]
    notes = []
    if not all(stated):
        notes.append(tr("Spectra without a class, which go by their names: {count}.", count=stated.count("")))
    distinct = list(dict.fromkeys(_unify_accents(stated)))
    spellings = Counter(name.strip().casefold() for name in distinct)
    alike = [f"'{name}'" for name in distinct if spellings[name.strip().casefold()] > 1]
    if alike:
        notes.append(tr("These classes differ only in case or spaces, and stay apart: {names}.", names=listed(alike)))
    return notes


def _merge_groups(parts: Sequence[Spectra]) -> tuple[SpectrumGroup, ...]:
    alike: dict[tuple[object, ...], list[tuple[SpectrumGroup, int]]] = {}
    offset = 0
    for part in parts:
        for group in part.groups:
            axes = (None if axis is None else axis.tobytes() for axis in (group.wavelengths, group.widths))
            alike.setdefault((len(group.values), group.band_names, *axes), []).append((group, offset))
        offset += len(part.names)
    merged = []
    for members in alike.values():
        first = members[0][0]
        values = first.values if len(members) == 1 else np.hstack([group.values for group, _ in members])
        positions = np.concatenate([group.positions + start for group, start in members])
        merged.append(replace(first, values=values, positions=positions))
    return tuple(merged)
