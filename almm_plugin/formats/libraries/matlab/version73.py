"""The variables of a MATLAB file of version 7.3, which is HDF5 with the axes reversed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....common.progress import checkpoint
from ....common.translation import tr
from ... import limits
from ...gdal_calls import HDF5_LOCK, GdalFailure, checked, gdal, gdal_call
from .variables import Variable, rows_of_text, too_large

_NUMBER_CLASSES = (
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)


def read_version73(path: Path) -> dict[str, Variable]:
    """Cell arrays come back as empty lists: they hold references, which GDAL does not follow."""
    problem = tr("{file} cannot be read as a MATLAB 7.3 file", file=path)
    with HDF5_LOCK, gdal_call(problem, tr("It may be cut off: copy it again, or save it with the option -v7.")):
        return dict(_variables(path))


def _variables(path: Path) -> Iterator[tuple[str, Variable]]:
    # Without the prefix, GDAL 3.2 does not look for HDF5 behind MATLAB's own header.
    dataset = checked(gdal.OpenEx(f"HDF5:{path}", gdal.OF_MULTIDIM_RASTER, allowed_drivers=["HDF5"]))
    values_left = limits.MAX_MATLAB_BYTES // 8
    for name, array in _arrays(checked(dataset.GetRootGroup())):
        checkpoint()
        kind = "cell" if array is None else _text_attribute(array, "MATLAB_class") or "double"
        if kind == "cell":
            yield name, []
        if kind not in ("char", *_NUMBER_CLASSES) or not _is_real(array.GetDataType()):
            continue
        shape = [dimension.GetSize() for dimension in array.GetDimensions()]
        if len(shape) > 2:
            yield name, np.empty((0, 0, 0))  # enough to say that it is an image
        elif len(shape) == 2 and math.prod(shape):  # an empty variable is stored as the list of its sizes
            values_left -= math.prod(shape)
            if values_left < 0:
                raise too_large(path)
            stored = checked(array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64)))
            values = np.frombuffer(stored, np.float64).reshape(shape).T
            yield name, rows_of_text(values, path) if kind == "char" else values


def _is_real(data_type: Any) -> bool:
    return data_type.GetClass() == gdal.GEDTC_NUMERIC and not gdal.DataTypeIsComplex(data_type.GetNumericDataType())


def _arrays(root: Any) -> Iterator[tuple[str, Any]]:
    """The variables, and the fields of structures as `s.field`. An array that GDAL cannot open is None."""
    structures = [name for name in _names(root.GetGroupNames()) if not name.startswith("#")]
    for structure in ["", *structures]:
        group = checked(root.OpenGroup(structure)) if structure else root
        for name in _names(group.GetMDArrayNames()):
            yield f"{structure}.{name}".lstrip("."), group.OpenMDArray(name)


def _names(listed: list[str | bytes] | None) -> list[str]:
    """GDAL gives bytes for a damaged name."""
    names = [name for name in listed or [] if isinstance(name, str)]
    if len(names) < len(listed or []):
        raise GdalFailure(tr("the name of a variable is damaged"))
    return names[: limits.MAX_FIELDS]


def _text_attribute(array: Any, name: str) -> str:
    return next((each.ReadAsString() or "" for each in array.GetAttributes() or [] if each.GetName() == name), "")
