"""ECOSTRESS and ASTER text: 'Key: value' lines, then wavelengths and values."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.translation import tr
from .. import limits
from ..text import name_encoding_notes, read_text
from ..units import is_known_unit
from .axis_numbers import wavelengths_of
from .spectra import Spectra, check_counts, field_key, make_group, no_spectra
from .tables.numerals import Numerals, is_number

_FIELDS = ("type", "class", "subclass", "genus", "species", "particle size", "sample no", "owner")
_SIGNATURE = tuple(
    re.compile(rf"(?<![^\r\n])[ \t]*{key}[ \t]*:", re.IGNORECASE) for key in ("Name", "X Units", "Y Units")
)


def is_ecostress(start: str) -> bool:
    return all(pattern.search(start) for pattern in _SIGNATURE)


def read_ecostress(path: Path) -> Spectra:
    items: dict[str, str] = {}
    fields: dict[str, list[str]] = {}
    pairs: list[list[float]] = []
    numerals = Numerals(path, ";")
    for number, line in enumerate(read_text(path, limits.MAX_SPECTRUM_BYTES).splitlines(), 1):
        cells = line.split()
        if cells and (pairs or ("y units" in items and len(cells) == 2 and all(map(is_number, cells)))):
            if len(cells) != 2:
                raise AlmmError(
                    tr("{file}, line {line} is not a wavelength and a value. Mend that line.", file=path, line=number)
                )
            pairs.append(numerals.parse(cells, number))
        elif ":" in line:
            heading, _, value = line.partition(":")
            key = field_key(heading)
            if key in _FIELDS and key not in items:
                fields[heading.strip()] = [value.strip()]
            items.setdefault(key, value.strip())
    if not pairs:
        raise no_spectra(path)
    check_counts(path, 1, len(pairs))
    axis, values = np.array(pairs).T
    _check_complete(path, items, axis)
    quantity = items["y units"].lower()
    is_percent = "percent" in quantity or "%" in quantity
    unit = next(filter(is_known_unit, reversed(re.split(r"[()]", items.get("x units", "")))), None)
    group = make_group(values[:, np.newaxis].copy(), wavelengths_of(axis, unit, path))
    if is_percent:
        group.values[:] /= 100
    notes = name_encoding_notes([items.get("name", "")], path, limits.MAX_SPECTRUM_BYTES)
    if "reflect" not in quantity:
        notes.append(tr("{file} holds '{quantity}', not reflectance.", file=path.name, quantity=items["y units"][:80]))
    return Spectra(path, [" ".join(items.get("name", "").split())], [group], fields, notes, is_fraction=is_percent)


def _check_complete(path: Path, items: dict[str, str], axis: Array) -> None:
    """The stated count may be a little off, so a file is cut off only if it also stops short of its stated ends."""
    count = items.get("number of x values", "")
    if not (count.isdecimal() and len(count) < 10 and len(axis) < int(count)):
        return
    stated = [items.get(key, "") for key in ("first x value", "last x value")]
    ends = [float(text) for text in stated if re.fullmatch(r"\d+(?:\.\d*)?", text)]
    if len(ends) < 2 or not np.allclose(sorted(ends), [axis.min(), axis.max()], rtol=1e-3):
        raise AlmmError(
            tr(
                "{file} is cut off: it has {found} of {count} values. Download or copy it again.",
                file=path,
                found=len(axis),
                count=count,
            )
        )
