"""Unmixing with the help of neighbours."""

from __future__ import annotations

from ..arrays import Array
from .method import Method, Solution
from .projection import Projection


class SpatialMethod(Method):
    halo = 48
    alignment = 8

    def __init__(self, inner: Method, pixels: Array) -> None:
        super().__init__(inner.model)
        self.inner, self.needs_misfit, self.kernels = inner, inner.needs_misfit, inner.kernels

    @property
    def n_classes(self) -> int:
        return self.inner.n_classes

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        return self.inner.solve(projection)
