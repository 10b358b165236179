"""The array type of all annotations. Docstrings give shapes, which types cannot."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:  # it takes no subscript before numpy 1.22
    Array = np.ndarray
