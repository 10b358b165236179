"""What every unmixing method has in common, and the scaled solve that most of them build on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Array
from ...common.options import Options
from ...common.progress import Progress
from ..numerics.active_set import lawson_hanson, solve_nonnegative
from ..numerics.backend import Kernel
from ..pixels.encoding import Encoding
from .model import MixingModel
from .projection import Projection, project


@dataclass(frozen=True)
class Problem:
    """What a method is built from: a library and a sample of the image, on the same bands and in the same units."""

    spectra: Array  # (D, n)
    labels: Array  # (n,), each spectrum's class
    means: Array  # (D, classes)
    pixels: Array  # (D, N), finite
    unit: float  # the image's root mean square, in which weights are stated
    has_layout: bool  # False for a plain list of pixels, whose order says nothing
    classes: tuple[str, ...]
    numbers: Array  # (n,), each spectrum's place in its library, from 1
    white: float = 1.0  # the value of a perfect reflector
    shade: Array | None = None  # (D,), for a method that sets shade apart, if the library has it


@dataclass
class Solution:
    """The answer for N pixels. Invalid pixels may hold anything finite."""

    abundances: Array  # (classes, N)
    scale: Array  # (N,)
    amounts: Array  # m, (endmembers of the model, N): `A m` is the fit of the scaled endmembers alone
    unconverged: int = 0
    absorbed: Array | None = None  # (N,), the share of the residual that per-pixel endmembers take up
    own_maps: dict[str, Array] = field(default_factory=dict)  # (bands, N) each
    declined: Array | None = None  # (N,), the pixels that a method which `may_decline` found no answer for

    def take(self, pixels: Array) -> Solution:
        absorbed, declined = (None if values is None else values[pixels] for values in (self.absorbed, self.declined))
        own_maps = {name: values[:, pixels] for name, values in self.own_maps.items()}
        return Solution(
            self.abundances[:, pixels], self.scale[pixels], self.amounts[:, pixels], 0, absorbed, own_maps, declined
        )


class Method:
    """Turns projected pixels into abundances. Immutable and picklable: threads and Dask workers share it."""

    halo = 0  # how far, in pixels, a pixel's answer depends on its neighbours
    alignment = 1  # windows start at multiples of this
    effort = 1  # the time of one uninterruptible `solve`, in exact solves
    numpy_delay = 0.0  # the seconds more that a pixel takes without numba, besides those of one exact solve
    needs_misfit = False  # whether `solve` reads the projection's `plain` and `energy`
    needs_pixels = False  # whether `solve` reads the projection's `pixels`
    own_maps: Mapping[str, Sequence[str]] = {}  # the band names of each map that only this method gives
    may_decline = False  # whether valid pixels may get no answer
    fits_endmembers = False  # whether the model's endmembers take the place of the class means
    kernels: tuple[Kernel, ...] = (lawson_hanson,)  # prepared before the run, so that compiling is announced

    def __init__(self, model: MixingModel) -> None:
        self.model = model

    @property
    def n_classes(self) -> int:
        return self.model.n_endmembers

    def project(
        self, stored: Array, encoding: Encoding | None = None, keep: Array | None = None, misfit: bool = True
    ) -> Projection:
        """With all that `solve` needs."""
        projection = project(stored, self.model, encoding, keep, misfit or self.needs_misfit)
        if self.needs_pixels:
            projection.pixels = stored if encoding is None else encoding.decode(stored)
        return projection

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        """`shape` is the (rows, columns) of the pixels. It is given to methods that have a halo."""
        raise NotImplementedError


Builder = Callable[[Problem, Options, Progress], Method]  # it reads its parameters with `Options.use`


class ScaledMethod(Method):
    """`m >= 0`, split into a scale and abundances: exact ALMM; without a dictionary SCLSU; with `penalty` SSUnSAL.

    `penalty` is the weight of `sum(m)`, in the image's units squared.
    """

    def __init__(self, model: MixingModel, penalty: float = 0.0) -> None:
        super().__init__(model)
        self.penalty = penalty

    def solve(self, projection: Projection, shape: tuple[int, int] | None = None) -> Solution:
        targets = projection.weighted - self.penalty if self.penalty else projection.weighted
        amounts, unconverged = solve_nonnegative(projection.weighted_grams, targets, projection.pattern)
        return Solution(*self.split(amounts, projection), amounts, unconverged)

    def split(self, amounts: Array, projection: Projection) -> tuple[Array, Array]:
        return split_scale(amounts, projection)


def membership(owners: Array) -> Array:
    """The matrix (P, K) that sums endmembers into classes."""
    return (owners == np.arange(owners.max() + 1)[:, None]).astype(np.float64)


def split_scale(amounts: Array, projection: Projection) -> tuple[Array, Array]:
    """`m` as abundances and scale. A pixel too dark for any fit goes to its nearest endmember, with scale 0."""
    scale = amounts.sum(axis=0)
    dark = np.flatnonzero(scale <= 0)
    abundances = amounts / np.where(scale > 0, scale, 1.0)
    if len(dark):
        norms = np.einsum("kpp->pk", projection.weighted_grams)[:, projection.pattern[dark]]
        abundances[np.argmin(norms - 2 * projection.weighted[:, dark], axis=0), dark] = 1.0
    return abundances, scale
