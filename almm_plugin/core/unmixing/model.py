"""The mixing model `y = A m + E b`, and the matrices that remain when `b` is eliminated."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ..numerics.blas import product
from ..numerics.decomposition import decompose


class MixingModel:
    """Endmembers `A` (D, P) in the image's units, and optionally a dictionary `E` (D, L) with its weight `beta`.

    The best `b` for a residual `r = y - A m` is `K r`. It leaves the cost `r'W r`, with `W = I - E K`.
    `n_classes` is given where several endmembers make one class. Unless the dictionary `weighs`, `W` is the identity,
    and the atoms only explain what the endmembers leave.
    """

    def __init__(
        self, endmembers: Array, atoms: Array | None = None, beta: float = 1.0, n_classes: int = 0, weighs: bool = True
    ) -> None:
        n_bands = len(endmembers)
        self.endmembers = np.ascontiguousarray(endmembers, dtype=np.float64)
        self.atoms = np.zeros((n_bands, 0)) if atoms is None else np.asarray(atoms, dtype=np.float64)
        self.beta, self._n_classes = beta, n_classes or self.endmembers.shape[1]
        self.coder: Array = np.zeros((0, n_bands))  # K
        self.weights: Array | None = None  # W; None stands for the identity
        self.filters = np.ascontiguousarray(self.endmembers.T)  # A'W
        if self.atoms.shape[1]:
            # Through the singular values: `I - E K` would cancel to noise when beta is tiny.
            left, singular, right = decompose(np.linalg.svd, self.atoms, full_matrices=self.atoms.shape[1] < n_bands)
            rank = len(singular)
            self.coder = product(right.T * (singular / (singular**2 + beta)), left[:, :rank].T)
        if self.atoms.shape[1] and weighs:
            damping = np.concatenate([beta / (singular**2 + beta), np.ones(n_bands - rank)])
            self.weights = product(left * damping, left.T)
            self.filters = product(self.endmembers.T, self.weights)
        self.plain_gram = product(self.endmembers.T, self.endmembers)
        self.weighted_gram = product(self.filters, self.endmembers)

    @property
    def n_endmembers(self) -> int:
        return self.endmembers.shape[1]

    @property
    def fewest_bands(self) -> int:
        """How many bands a pixel needs to be solved."""
        n_bands = len(self.endmembers)
        return min(n_bands, max(2, self._n_classes if self._n_classes <= n_bands else n_bands // 2))
