"""ENVI spectral libraries: a binary file, its header, and perhaps a table of classes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.band_names import band_key
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.translation import tr
from .. import limits
from ..disk_files import check_size, find_beside, unreadable
from ..envi_header import find_header, header_text, read_header, split_list
from ..text import name_encoding_notes
from ..units import to_nanometres
from .axis_numbers import wavelengths_of
from .class_table import join_class_table, write_class_table
from .spectra import NotALibrary, Spectra, check_counts, field_key, make_group

DATA_SUFFIXES = (".sli", ".lib", ".slb", ".spl", ".esl", "", ".dat", ".img", ".bsq", ".bin")
_DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}


def envi_pair(path: Path) -> tuple[Path | None, Path | None]:
    """The data file and the header, given either."""
    if path.suffix.lower() != ".hdr":
        return path, find_header(path)
    names = [path.stem + suffix for suffix in DATA_SUFFIXES]
    return find_beside(path, *([path.stem] if Path(path.stem).suffix else []), *names), path


def envi_files(path: Path) -> list[Path]:
    """The files of the library, with the headers and class table that it would own if they were there."""
    data, header = envi_pair(path)
    data = data or path.with_suffix(".sli")
    possible = [data.parent / name for name in (data.name + ".hdr", data.stem + ".hdr", *_class_table_names(data))]
    return [file for file in (data, header, _class_table(data), *possible) if file]


def read_envi(path: Path) -> Spectra:
    data_path, header_path = envi_pair(path)
    if header_path is None:
        raise AlmmError(
            tr("{file} has no header. Put its {header} in the same folder.", file=path, header=path.stem + ".hdr")
        )
    header = _Header(header_path)
    if "library" not in header.items.get("file type", "").lower() and "spectra names" not in header.items:
        raise NotALibrary(tr("{file} belongs to an image, not a spectral library. Choose a library.", file=path))
    if data_path is None:
        raise AlmmError(
            tr("{file} has no data file. Put its {data} in the same folder.", file=path, data=path.stem + ".sli")
        )
    bands, count = header.integer("samples", least=1), header.integer("lines", least=1)
    if header.integer("bands", default=1) != 1:
        raise header.invalid("bands")
    check_counts(header_path, count, bands)
    names = header.texts("spectra names", count) or [""] * count
    centres, widths, good = (header.numbers(key, bands) for key in ("wavelength", "fwhm", "bbl"))
    values = _read_values(data_path, header, count, bands)
    if good is not None:
        values[good == 0] = np.nan
    unit = header.items.get("wavelength units")
    wavelengths = None if centres is None else wavelengths_of(centres, unit, header_path)
    group = make_group(values, wavelengths, None if widths is None else to_nanometres(widths, unit, centres))
    if wavelengths is None:
        group = replace(group, band_names=_band_names(header, bands))
    spectra = Spectra(data_path, names, [group], notes=name_encoding_notes(names, header_path, limits.MAX_HEADER_BYTES))
    if table := _class_table(data_path):
        join_class_table(spectra, table)
    return spectra


def written_envi_files(path: Path) -> list[Path]:
    return [path, path.with_suffix(".hdr"), path.with_suffix(".csv")]


def write_envi(path: Path, library: Library) -> None:
    _, header_path, table_path = written_envi_files(path)
    group = library.groups[0]
    items: dict[str, object] = {
        "samples": len(group.values),
        "lines": len(library.names),
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Spectral Library",
        "data type": 5,
        "interleave": "bsq",
        "byte order": 0,
        "wavelength units": "Unknown" if group.wavelengths is None else "Nanometers",
        "spectra names": _list(map(header_text, library.names)),
    }
    for key, numbers in (("wavelength", group.wavelengths), ("fwhm", group.widths)):
        if numbers is not None:
            items[key] = _list(repr(float(number)) for number in numbers)
    if group.wavelengths is None and group.band_names:
        items["band names"] = _list(map(header_text, group.band_names))
    empty = np.ravel(np.isnan(group.values).all(axis=1))
    if empty.any():
        items["bbl"] = _list("0" if flag else "1" for flag in empty)
    path.write_bytes(group.values.T[np.argsort(group.positions)].astype("<f8", copy=False).tobytes())
    text = "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in items.items())
    header_path.write_bytes(text.encode("utf-8", "replace"))
    write_class_table(table_path, library)


class _Header:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.items = read_header(path)

    def integer(self, key: str, default: int | None = None, least: int = 0) -> int:
        text = self.items.get(key) or str(default)
        if not (text.isdecimal() and len(text) < 19 and int(text) >= least):
            raise self.invalid(key)
        return int(text)

    def texts(self, key: str, count: int) -> list[str]:
        texts = split_list(self.items.get(key, ""))
        if texts and len(texts) != count:
            raise AlmmError(
                tr(
                    "{file} lists {found} items under '{key}' where {count} are expected. "
                    "Mend the header; an item cannot hold a comma.",
                    file=self.path,
                    found=len(texts),
                    key=key,
                    count=count,
                )
            )
        return texts

    def numbers(self, key: str, count: int) -> Array | None:
        texts = self.texts(key, count)
        try:
            return np.array(list(map(float, texts))) if texts else None
        except ValueError:
            raise self.invalid(key) from None

    def invalid(self, key: str) -> AlmmError:
        return AlmmError(
            tr("{file} has no valid '{key}' for a spectral library. Mend the header.", file=self.path, key=key)
        )


def _band_names(header: _Header, bands: int) -> tuple[str, ...] | None:
    """ENVI itself writes the one name 'Spectral Library' here, and Band 1 to Band n only count."""
    names = split_list(header.items.get("band names", ""))
    keys = set(map(band_key, names))
    only_count = all(field_key(name) == f"band {number}" for number, name in enumerate(names, 1))
    return tuple(names) if len(names) == len(keys - {None}) == bands and not only_count else None


def _read_values(path: Path, header: _Header, count: int, bands: int) -> Array:
    """(bands, spectra), with NaN for the header's ignore value."""
    code, byte_order = header.integer("data type"), header.integer("byte order", default=0)
    if code not in _DATA_TYPES or byte_order > 1:
        raise header.invalid("byte order" if code in _DATA_TYPES else "data type")
    dtype = np.dtype("<>"[byte_order] + _DATA_TYPES[code])
    offset = header.integer("header offset", default=0)
    expected = offset + count * bands * dtype.itemsize
    try:
        check_size(path, None)
        size = path.stat().st_size
        # A whole spectrum too many means that the header describes another file.
        if not expected <= size < expected + bands * dtype.itemsize:
            raise AlmmError(
                tr(
                    "{file} has {size:,} bytes, but {header} describes {expected:,}. "
                    "It is cut off or the header is not its own: copy both again.",
                    file=path,
                    size=size,
                    header=header.path.name,
                    expected=expected,
                )
            )
        stored = np.fromfile(path, dtype, count * bands, offset=offset).reshape(count, bands)
    except OSError as error:
        raise unreadable(path, error) from None
    ignored = header.numbers("data ignore value", 1)
    with np.errstate(all="ignore"):
        values = stored.astype(np.float64, copy=False)
        if ignored is not None:
            values[stored == (ignored.astype(dtype) if dtype.kind == "f" else ignored)] = np.nan
    return values.T


def _class_table_names(data_path: Path) -> tuple[str, str]:
    return data_path.stem + ".csv", data_path.name + ".csv"


def _class_table(data_path: Path) -> Path | None:
    return find_beside(data_path, *_class_table_names(data_path))


def _list(items: Iterable[str]) -> str:
    return "{\n " + ",\n ".join(items) + "}"
