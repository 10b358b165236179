"""Finds a library among the variables of a MATLAB file, by their names and sizes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.translation import listed, tr
from ... import limits
from ...text import read_start
from ...units import to_nanometres
from ..axis_numbers import resembles_wavelengths, wavelengths_of
from ..spectra import NAME_FIELDS, NotALibrary, Spectra, check_counts, field_key, find_field, make_group
from ..tables.cells import cell_text
from .variables import Variable, rows_of_text
from .version5 import read_version5

# The likeliest first. Unmixing code calls its endmembers M or E, its library D, its image Y and its abundances A.
_LIBRARY_NAMES = (
    *("datalib", "endmembers", "endmember", "bundle", "bundles", "library", "lib", "speclib", "spectra", "signatures"),
    *("reflectance", "refl", "em", "m", "e", "m0", "d"),
)
_NAME_NAMES = (*NAME_FIELDS, "cood", "labels", "materials", "material names")
_CLASS_NAMES = ("class", "classes", "groups", "group", "labels", "label")
_WAVELENGTH_NAME = re.compile(r"wav|wl|wvl|lambda|cent(?:er|re)s?$|band ?cent")
_IMAGE_SIZES = (("nrow", "ncol"), ("h", "w"), ("lines", "columns"))
_CLEARLY_SMOOTHER = 2


def is_matlab(start: str) -> bool:
    return re.match(r"MATLAB (?:5\.0|7\.3) MAT-file", start) is not None


def read_matlab(path: Path, chosen: str | None = None) -> Spectra:
    if read_start(path).startswith("MATLAB 7.3"):
        from .version73 import read_version73  # it needs GDAL, and other libraries open without

        variables = read_version73(path)
    else:
        variables = read_version5(path)
    wavelengths_name = _find_wavelengths(variables)
    wavelengths = None if wavelengths_name is None else _vector(variables[wavelengths_name])
    name = _find_spectra(variables, wavelengths_name, chosen, path)
    others = {key: value for key, value in variables.items() if key not in (name, wavelengths_name)}
    values, bundles = _as_columns(variables[name], wavelengths, others, path)
    values = values.astype(np.float64)
    fields = _fields(others, values.shape[1], path)
    widths = next((_vector(value) for key, value in others.items() if _key(key) == "fwhm"), None)
    if wavelengths is not None and len(wavelengths) != len(values):
        raise AlmmError(
            tr(
                "{file} has {count} wavelengths for spectra of {bands} bands. Save one for each band, or none.",
                file=path,
                count=len(wavelengths),
                bands=len(values),
            )
        )
    if wavelengths is None:
        leading = _leading_columns(values, name)
        wavelengths, widths = (values[:, 0] if leading else None), (values[:, 1] if leading == 3 else widths)
        values, fields = values[:, leading:], {key: texts[leading:] for key, texts in fields.items()}
        fields = fields or _fields(others, values.shape[1], path)
    if widths is not None and wavelengths is not None:
        widths = to_nanometres(widths, None, wavelengths) if len(widths) == len(values) else None
    group = make_group(values, None if wavelengths is None else wavelengths_of(wavelengths, None, path), widths)
    name_field = find_field([key for key in fields if not fields[key][0].isdigit()], *_NAME_NAMES)
    if class_field := find_field([key for key in fields if key != name_field], *_CLASS_NAMES):
        fields["class"] = fields[class_field]
    elif bundles:
        fields["class"] = _bundle_classes(bundles, others, path)[-values.shape[1] :]
    notes = [
        tr(
            "{file}: the variable {name} was read as {count} spectra of {bands} bands.",
            file=path.name,
            name=name,
            count=values.shape[1],
            bands=len(values),
        )
    ]
    if unread := [key for key, value in variables.items() if isinstance(value, list) and not value]:
        notes.append(
            tr(
                "Cell arrays cannot be read from a MATLAB 7.3 file: {names}. To use them, save it with the option -v7.",
                names=listed(unread),
            )
        )
    return Spectra(
        path,
        fields[name_field] if name_field else [""] * values.shape[1],
        [group],
        fields,
        notes,
        namesakes_share_class=False,
    )


def _key(name: str) -> str:
    """The name of a variable, or of a structure's field, without case and punctuation."""
    return field_key(name.rpartition(".")[2])


def _vector(value: Variable) -> Array | None:
    """A row or column of numbers. In an array of structures, each element may repeat it."""
    if isinstance(value, tuple) and all(np.array_equal(each, value[0]) for each in value):
        value = value[0]
    if isinstance(value, np.ndarray) and value.ndim == 2 and min(value.shape) == 1 and value.size <= limits.MAX_SPECTRA:
        return value.ravel().astype(np.float64)
    return None


def _find_wavelengths(variables: Mapping[str, Variable]) -> str | None:
    vectors = {name: vector for name, value in variables.items() if (vector := _vector(value)) is not None}
    named = (name for name in vectors if _WAVELENGTH_NAME.match(_key(name)) and len(vectors[name]) > 1)
    doubtful = [name for name in vectors if _key(name) in ("w", "x", "bands") and vectors[name].max() > 1]
    unnamed = (name for name in doubtful if resembles_wavelengths(vectors[name]))
    return next(named, None) or next(unnamed, None)


def _find_spectra(variables: Mapping[str, Variable], wavelengths: str | None, chosen: str | None, path: Path) -> str:
    shapes = {
        name: value[0].shape if isinstance(value, tuple) else value.shape
        for name, value in variables.items()
        if name != wavelengths and not isinstance(value, list) and _key(name) not in (*_NAME_NAMES, *_CLASS_NAMES)
    }
    pixels = _pixel_count(variables)
    images = [name for name, shape in shapes.items() if len(shape) > 2 or pixels in shape]
    names = [name for name, shape in shapes.items() if name not in images and max(shape) > 1]
    if not names:
        cause = tr("it holds an image") if images else tr("it has no matrix of numbers")
        raise NotALibrary(
            tr(
                "{file} is not a spectral library: {cause}. Choose a file with a matrix of spectra, saved with -v7.",
                file=path,
                cause=cause,
            )
        )
    if chosen is not None:
        fitting = [name for name in names if chosen in (name, name.rpartition(".")[2])]
    else:
        axis = None if wavelengths is None else _vector(variables[wavelengths])
        fitting = [name for name in names if axis is not None and len(axis) in shapes[name]] or names
        likely = ([name for name in fitting if _key(name) == key] for key in _LIBRARY_NAMES)
        matrices = [name for name in fitting if min(shapes[name]) > 1 or isinstance(variables[name], tuple)]
        fitting = next(filter(None, likely), matrices or fitting)
    if len(fitting) != 1:
        raise AlmmError(
            tr(
                "{file}: it is not clear which variable holds the spectra. "
                "Add |layername= and one of these to the path: {names}.",
                file=path,
                names=listed(names),
            )
        )
    return fitting[0]


def _pixel_count(variables: Mapping[str, Variable]) -> float | None:
    """Benchmark images are stored as (bands, pixels), beside their numbers of rows and columns."""
    sizes = {
        _key(name): value for name, value in variables.items() if isinstance(value, np.ndarray) and value.size == 1
    }
    counts = (
        sizes[rows].item() * sizes[columns].item() for rows, columns in _IMAGE_SIZES if {rows, columns} <= set(sizes)
    )
    return next(counts, None)


def _as_columns(
    value: Variable, wavelengths: Array | None, others: Mapping[str, Variable], path: Path
) -> tuple[Array, list[int]]:
    """The values as (bands, spectra), and for a cell array the number of spectra in each cell."""
    matrices = list(value) if isinstance(value, tuple) else [np.asarray(value)]
    axes = [axis for axis in (0, 1) if len({matrix.shape[axis] for matrix in matrices}) == 1]
    if not axes:
        raise AlmmError(tr("{file} has spectra of different lengths. Save each length in its own file.", file=path))
    shape = matrices[0].shape
    check_counts(path, 1, min(shape))
    axes = [axis for axis in axes if wavelengths is not None and shape[axis] == len(wavelengths)] or axes
    if len(axes) == 2 and not isinstance(value, tuple):
        described = (key for key in others if _key(key) in (*_NAME_NAMES, *_CLASS_NAMES))
        counts = {len(_texts(key, others[key], path)) for key in described}
        axes = [axis for axis in axes if shape[1 - axis] in counts] or axes
    axis = axes[0] if len(axes) == 1 else _band_axis(matrices[0])
    sizes = [matrix.shape[1 - axis] for matrix in matrices]
    check_counts(path, sum(sizes), shape[axis])
    values = np.concatenate(matrices, axis=1 - axis)
    return values.T if axis else values, sizes if isinstance(value, tuple) else []


def _band_axis(matrix: Array) -> int:
    """The axis along which the values are clearly smoother, or else the longer one."""
    if min(matrix.shape) > 2:
        corner = np.nan_to_num(matrix[:1000, :1000].astype(np.float64))
        down, across = (np.median(np.abs(np.diff(corner, 2, axis))) for axis in (0, 1))
        if max(down, across) > _CLEARLY_SMOOTHER * min(down, across):
            return int(across < down)
    return int(matrix.shape[1] > matrix.shape[0])


def _leading_columns(values: Array, name: str) -> int:
    """How many columns describe the bands: wavelengths, and in USGS's `datalib` also widths and channel numbers."""
    if values.shape[1] < 2 or not np.isfinite(values[:, 0]).all():
        return 0
    if _key(name) == "datalib" and values.shape[1] > 3 and values[0, 2] == 1:
        return 3
    bright = np.percentile(np.nan_to_num(values[:, 1:100]), 98)
    return int(resembles_wavelengths(values[:, 0]) and values[:, 0].max() > max(1.5 * bright, 1))


def _texts(name: str, value: Variable, path: Path) -> list[str]:
    if isinstance(value, list):
        return value
    if (vector := _vector(value)) is not None:
        return list(map(cell_text, vector.tolist()))
    # USGS's library keeps its names as numbers.
    is_text = isinstance(value, np.ndarray) and value.ndim == 2 and _key(name) in _NAME_NAMES
    return rows_of_text(np.asarray(value), path) if is_text else []


def _fields(variables: Mapping[str, Variable], count: int, path: Path) -> dict[str, list[str]]:
    """The variables that have one item for each spectrum."""
    fields = {}
    for name, value in variables.items():
        if len(texts := _texts(name, value, path)) == count:
            fields[name.rpartition(".")[2]] = texts
            check_counts(path, count, 1, len(fields))
    return fields


def _bundle_classes(sizes: list[int], variables: Mapping[str, Variable], path: Path) -> list[str]:
    """Each cell of a cell array is a class, which goes by its number unless a list of as many names is there."""
    fields = _fields(variables, len(sizes), path)
    field = find_field(fields, *_CLASS_NAMES, *_NAME_NAMES)
    classes = fields[field] if field else [str(number) for number in range(1, len(sizes) + 1)]
    return [name for name, size in zip(classes, sizes) for _ in range(size)]
