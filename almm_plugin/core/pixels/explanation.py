"""One pixel, taken apart into what each class, the variability and the residual add to it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array
from ...common.windows import Window
from ..unmixing.almm.uncertainty import ErrorModel
from ..unmixing.method import Method, membership
from .blocks import UNMODELLED, BlockSolver
from .encoding import Encoding
from .source import PixelSource

_MAPS = frozenset({"abundances", "amounts", "scale", "rmse", "reconstruction"})


@dataclass(frozen=True)
class Explanation:
    """The fit is the sum of the parts, the variability and any shade. The pixel is the fit plus the residual."""

    abundances: Array  # (classes,)
    errors: Array | None  # their standard errors
    scale: float
    rmse: float  # as in the map of that name: what the classes alone leave
    parts: Array  # (D, classes)
    fit: Array  # (D,)
    variability: Array
    residual: Array


def explain(
    source: PixelSource, row: int, column: int, method: Method, owners: Array, errors: ErrorModel | None
) -> Explanation | None:
    """`source` holds decoded values, of the pixel and its halo. None if the pixel cannot be solved."""
    n_bands, window = len(method.model.endmembers), Window(row, column, 1, 1)
    wanted = _MAPS | {"uncertainty"} if errors else _MAPS
    wanted |= {UNMODELLED} if method.may_decline else set()
    encoding = replace(Encoding.plain(n_bands), fill="none")
    block = BlockSolver(source, encoding, method, wanted, np.float64, errors, n_bands)(window)
    maps = {name: values[:, 0, 0] for name, values in block.maps.items()}
    if np.isnan(maps["abundances"]).any():
        return None
    terms, fit = method.model.endmembers * maps["amounts"], maps["reconstruction"]
    numbers = maps["abundances"], maps.get("uncertainty"), float(maps["scale"][0]), float(maps["rmse"][0])
    residual = source.read(window)[:, 0] - fit
    return Explanation(*numbers, terms @ membership(owners).T, fit, fit - terms.sum(axis=1), residual)
