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
from ...gdal_calls import checked, gdal, gdal_call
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
    variables: dict[str, Variable] = {}
    with gdal_call(problem, tr("Save it from MATLAB with the option -v7.")):
        dataset = checked(gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER, allowed_drivers=["HDF5"]))
        values_left = limits.MAX_MATLAB_BYTES // 8
        for name, array in _arrays(checked(dataset.GetRootGroup())):
            checkpoint()
            kind = "cell" if array is None else _text_attribute(array, "MATLAB_class") or "double"
            if kind == "cell":
                variables[name] = []
            if kind not in ("char", *_NUMBER_CLASSES) or array.GetDataType().GetClass() != gdal.GEDTC_NUMERIC:
                continue
            shape = [dimension.GetSize() for dimension in array.GetDimensions()]
            if (
                len(shape) < 2
                or not math.prod(shape)
                or gdal.DataTypeIsComplex(array.GetDataType().GetNumericDataType())
            ):
                continue  # an empty variable is stored as the list of its sizes
            if len(shape) > 2:
                variables[name] = np.empty((0, 0, 0))  # enough to say that it is an image
                continue
            values_left -= math.prod(shape)
            if values_left < 0:
                raise too_large(path)
            stored = checked(array.Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64)))
            values = np.frombuffer(stored, np.float64).reshape(shape).T
            variables[name] = rows_of_text(values, path) if kind == "char" else values
    return variables


def _arrays(root: Any) -> Iterator[tuple[str, Any]]:
    """The variables, and the fields of structures as `s.field`. An array that GDAL cannot open is None."""
    structures = [name for name in root.GetGroupNames() or [] if not name.startswith("#")]
    for structure in ["", *structures[: limits.MAX_FIELDS]]:
        group = checked(root.OpenGroup(structure)) if structure else root
        for name in (group.GetMDArrayNames() or [])[: limits.MAX_FIELDS]:
            yield f"{structure}.{name}".lstrip("."), group.OpenMDArray(name)


def _text_attribute(array: Any, name: str) -> str:
    return next((each.ReadAsString() or "" for each in array.GetAttributes() or [] if each.GetName() == name), "")
