"""The array type of all annotations, and the check of arrays that callers give."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .errors import AlmmError
from .translation import shown, tr

# Docstrings give shapes, which types cannot.
if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    Array = np.ndarray[Any, np.dtype[Any]]
else:  # numpy has had the first since 1.20, and the subscript of the second since 1.22
    ArrayLike, Array = Any, np.ndarray

__all__ = ["Array", "ArrayLike", "as_floats"]


def as_floats(values: Any, argument: str, shape: tuple[int, ...] | None = None) -> Array:
    """A caller's `argument` as float64, with NaN where a masked array is masked."""
    try:
        given = np.ma.asarray(values)
        floats = None if given.dtype.kind in "cmMV" or values is None else given.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        floats = None
    if floats is None:
        raise AlmmError(tr("{name} is {value}. Give an array of real numbers.", name=argument, value=shown(values)))
    if shape not in (None, floats.shape):
        raise AlmmError(
            tr("The shape of {name} is {own}. Give one of {other}.", name=argument, own=floats.shape, other=shape)
        )
    return np.ma.filled(floats, np.nan)
