"""The classes of measurements, which their files do not state: their subfolders, or their names without numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ....common.translation import listed, tr
from ..spectra import Spectra, find_field

_EXTENSION = re.compile(r"\.(?:asd|sig|sed)\b.*", re.IGNORECASE)
# SVC numbers the reference and the target as R001_T002, and marks a file that it has reprocessed or resampled.
_SVC_ENDING = re.compile(r"(?:_?R\d+_T\d+)?(?:_moc|_resamp)*$", re.IGNORECASE)
_SEPARATORS = " _-.()#"
_DIGITS = "0123456789"
_LEADING_NUMBERS = re.compile(r"^(?:\d+[ _.-]+)+")


def measurement_name(name: str) -> str:
    """The name that a measurement shares with its text export."""
    return _EXTENSION.sub("", name)


def classify_measurements(parts: Sequence[Spectra], folder: Path) -> list[str]:
    """Gives the field `class` to the measurements in `folder`, and to what lies among them in subfolders."""
    if not any(part.is_measurement for part in parts):
        return []
    parts = [part for part in parts if part.is_measurement or part.path.parent != folder]
    parts = [part for part in parts if not find_field(part.fields, "class")]
    names = [measurement_name(name or part.path.stem)[:255] for part in parts for name in part.names]
    subfolders = [part.path.parent.name * (part.path.parent != folder) for part in parts for _ in part.names]
    without_numbers = [_without_numbers(name) for name in names]
    choices = (
        [subfolder or stem for subfolder, stem in zip(subfolders, without_numbers)],
        without_numbers,
        # In plot1_00001 and plot2_00001, only the last number counts measurements.
        [name.rstrip(_DIGITS).rstrip(_SEPARATORS) if stem else "" for name, stem in zip(names, without_numbers)],
    )
    # One class is of no use for unmixing, so a choice that gives several goes first.
    chosen = next((choice for choice in choices if len(set(map(str.casefold, choice))) > 1), choices[0])
    spellings: dict[str, str] = {}
    classes = iter([spellings.setdefault(name.casefold(), name) for name in chosen])
    for part in parts:
        part.fields["class"] = [next(classes) for _ in part.names]
    found = list(filter(None, spellings.values()))
    if not found:
        return []
    if chosen is choices[0] and any(subfolders):
        return [tr("The subfolders give the classes: {classes}.", classes=listed(found))]
    return [tr("The file names without their numbers give the classes: {classes}.", classes=listed(found))]


def _without_numbers(name: str) -> str:
    stem = _LEADING_NUMBERS.sub("", _SVC_ENDING.sub("", name).rstrip(_DIGITS + _SEPARATORS))
    return stem + ")" * (stem.count("(") > stem.count(")"))
