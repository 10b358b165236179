"""The array type of all annotations. Docstrings give shapes, which types cannot."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
