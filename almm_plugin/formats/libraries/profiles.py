"""EnMAP-Box libraries: features with a field that holds a spectrum as {y, x, xUnit, bbl}."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.library import SpectrumGroup
from ...common.progress import checkpoint
from ...common.translation import tr
from ..json_text import parse_json
from ..units import is_wavelength_unit
from .axis_numbers import wavelengths_of
from .spectra import NAME_FIELDS, NotALibrary, Spectra, check_counts, find_field, make_group, no_spectra
from .tables.cells import cell_text

_Y_LIST = re.compile(r'"y\\?"\s*:\s*\[')
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"(dp")
_QT_BINARY_START = b"qbjs"


def is_profile(value: object) -> bool:
    if isinstance(value, bytes):
        return value.startswith((*_PICKLE_STARTS, _QT_BINARY_START)) or is_profile(value.decode("utf-8", "replace"))
    if isinstance(value, str):
        return value.lstrip()[:1] in ("{", '"') and _Y_LIST.search(value) is not None
    return isinstance(value, dict) and isinstance(value.get("y"), (list, np.ndarray))


def compact(item: dict[str, Any]) -> dict[str, Any]:
    """For JSON parsing: turns a profile's lists into arrays at once, which take a quarter of the memory."""
    if isinstance(item.get("y"), list):
        for key in ("x", "y", "bbl"):
            if (numbers := _numbers(item.get(key))) is not None:
                item[key] = numbers
    return item


def choose_profile_field(candidates: Sequence[str], path: Path) -> tuple[str, list[str]]:
    """The field to read spectra from, and a note if there was a choice."""
    chosen = find_field(candidates, "profiles") or candidates[0]
    if len(candidates) == 1:
        return chosen, []
    return chosen, [tr("{file} has several fields of spectra; '{field}' was read.", file=path.name, field=chosen)]


def no_profiles(path: Path) -> NotALibrary:
    return NotALibrary(
        tr(
            "{file} has no field of spectral profiles, and no fields named after bands. Choose an EnMAP-Box library "
            "or a table of spectra, or first make a library from these features and an image.",
            file=path,
        )
    )


def read_profiles(path: Path, headings: Sequence[str], features: Iterable[Sequence[Any]]) -> Spectra:
    """Each feature is its profile, followed by its attributes in the order of `headings`."""
    members: dict[tuple[int, bytes, str], tuple[array[float], list[int]]] = {}
    records: list[list[str]] = []
    total = empty = 0
    for number, (stored, *attributes) in enumerate(features, 1):
        checkpoint()
        profile = _parse(stored, path, number)
        if profile is None:
            empty += 1
            continue
        values, axis, unit = profile
        total += len(values)
        check_counts(path, 1, len(values))
        check_counts(path, len(records) + 1, total // (len(records) + 1), len(headings))
        buffer, positions = members.setdefault((len(values), axis.tobytes(), unit), (array("d"), []))
        buffer.frombytes(values.tobytes())
        positions.append(len(records))
        records.append(list(map(cell_text, attributes)))
    if not records:
        raise no_spectra(path)
    groups = []
    for (bands, axis_bytes, unit), (buffer, positions) in members.items():
        wavelengths = wavelengths_of(np.frombuffer(axis_bytes), unit, path) if axis_bytes else None
        table = make_group(np.frombuffer(buffer).reshape(-1, bands).T).values
        groups.append(SpectrumGroup(table, np.array(positions), wavelengths))
    fields = {heading: list(texts) for heading, texts in zip(headings, zip(*records))}
    name_field = find_field(fields, *NAME_FIELDS)
    notes = [tr("{file}: features left out for lack of a spectrum: {count}.", file=path.name, count=empty)]
    names = [""] * len(records) if name_field is None else fields[name_field]
    return Spectra(path, names, groups, fields, notes if empty else [])


def _parse(stored: Any, path: Path, number: int) -> tuple[Array, Array, str] | None:
    """The values of a profile, its axis (empty if it has none) and the unit of that. None for an empty profile."""
    if isinstance(stored, bytes):
        _refuse_old_encodings(stored, path)
        stored = stored.decode("utf-8", "replace").rstrip("\0")
    # JSON fields are sometimes encoded twice.
    for _ in range(2):
        if isinstance(stored, str):
            stored = parse_json(stored, tr("{file}, feature {number},", file=path, number=number)) if stored else None
    if stored is None or (isinstance(stored, dict) and not stored):
        return None
    values = _numbers(stored.get("y")) if isinstance(stored, dict) else None
    if values is None:
        raise _damaged(path, number)
    if not len(values):
        return None
    unit = cell_text(stored.get("xUnit"))
    axis, good = (
        np.empty(0) if given is None else _numbers(given)
        for given in (stored.get("x") if is_wavelength_unit(unit) else None, stored.get("bbl"))
    )
    if axis is None or good is None or not {len(axis), len(good)} <= {0, len(values)}:
        raise _damaged(path, number)
    return np.where(good == 0, np.nan, values) if len(good) else values, axis, unit


def _numbers(items: object) -> Array | None:
    if not isinstance(items, (list, np.ndarray)):
        return None
    try:
        numbers = np.asarray(items, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    return numbers if numbers.ndim == 1 else None


def _refuse_old_encodings(stored: bytes, path: Path) -> None:
    if stored.startswith(_PICKLE_STARTS):
        raise AlmmError(
            tr(
                "{file} stores its spectra as Python pickles, which can run code and are never opened. "
                "If you trust it, open it in EnMAP-Box and export it as GeoJSON or an ENVI library.",
                file=path,
            )
        )
    if stored.startswith(_QT_BINARY_START):
        raise AlmmError(
            tr(
                "{file} stores its spectra as Qt binary JSON. "
                "Open it in EnMAP-Box and export it as GeoJSON or an ENVI library.",
                file=path,
            )
        )


def _damaged(path: Path, number: int) -> AlmmError:
    return AlmmError(
        tr(
            "{file}, feature {number}: y, x and bbl must be lists of numbers of one length. "
            "Mend or delete that feature.",
            file=path,
            number=number,
        )
    )
