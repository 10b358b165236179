"""What the readers of both kinds of MATLAB file give."""

from __future__ import annotations

from pathlib import Path
from typing import Union

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.translation import tr
from ..spectra import check_counts

# Numbers in MATLAB's order of axes, texts, or the matrices of a cell array.
Variable = Union[Array, list[str], tuple[Array, ...]]
_LONGEST_TEXT = 500


def rows_of_text(codes: Array, path: Path) -> list[str]:
    """The rows of a matrix of character codes."""
    check_counts(path, len(codes), 1)
    rows = np.nan_to_num(codes.reshape(len(codes), -1)[:, :_LONGEST_TEXT]).astype("<u4")
    return [row.tobytes().decode("utf-32-le", "replace").replace("\0", " ").strip() for row in rows]


def too_large(path: Path) -> AlmmError:
    return AlmmError(tr("{file} exceeds the limit on a MATLAB file's size. Save only the spectra.", file=path))


def damaged(path: Path) -> AlmmError:
    return AlmmError(tr("{file} is cut off or damaged. Save it from MATLAB again, or copy it again.", file=path))
