"""What the dock and the menu ask for: pixels explained, libraries edited, and the sample scene."""

from ...core.numerics.backend import allow_numba

__all__ = ["allow_numba"]
