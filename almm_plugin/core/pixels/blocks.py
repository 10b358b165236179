"""The block function: one window of stored pixels in, the wanted maps out. Threads and Dask workers both run it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint
from ...common.windows import Tiling, Window
from ..evaluation.metrics import reconstruction_errors
from ..numerics.backend import prepare_kernels
from ..numerics.blas import product
from ..numerics.matrices import column_dots, thin_product
from ..unmixing.almm.uncertainty import ErrorModel
from ..unmixing.method import Method, Solution
from ..unmixing.projection import Projection, complete, join
from .encoding import Encoding
from .holes import Holes
from .source import WINDOW_BYTES, PixelSource, tile

UNMODELLED = "unmodelled"  # the map that is 1 where a method declined a valid pixel, and 0 where it answered
_FROM_MISFIT = frozenset({"rmse", "uncertainty"})
_FROM_RESIDUALS = frozenset({"variability", "coefficients", "reconstruction", "fit"})
_CHUNK = 2**15  # pixels solved at a time
_GRAM_VALUES = 2**22  # at worst each pixel of a chunk has holes of its own, and so a Gram matrix of its own
_HALO_BYTES = 2**27


@dataclass
class Block:
    window: Window
    maps: dict[str, Array]  # (bands, rows, columns), NaN for nodata
    valid: int = 0
    unconverged: int = 0


@dataclass(frozen=True)
class BlockSolver:
    source: PixelSource
    encoding: Encoding
    method: Method
    wanted: frozenset[str]
    dtype: type = np.float32
    errors: ErrorModel | None = None
    n_stored_bands: int = 0  # the reconstruction has all of the image's bands
    saving: float = 0.0  # the seconds that numba would save the whole job, for workers to decide alike

    def band_count(self, name: str) -> int:
        counts = {
            "abundances": self.method.n_classes,
            "uncertainty": self.method.n_classes,
            "amounts": self.method.model.n_endmembers,
            "coefficients": max(1, self.method.model.atoms.shape[1]),
            "reconstruction": self.n_stored_bands,
            "fit": 2,  # each pixel's share of rRMSE and aSAM
            **{own: len(bands) for own, bands in self.method.own_maps.items()},
        }
        return counts.get(name, 1)

    @property
    def halo(self) -> int:
        return self.method.halo

    @property
    def alignment(self) -> int:
        return self.method.alignment

    @property
    def output_bytes(self) -> int:
        return np.dtype(self.dtype).itemsize * sum(map(self.band_count, self.wanted))

    def tiling(self) -> Tiling:
        if not self.halo:
            return tile(self.source, self.output_bytes)
        pixel_bytes = 3 * self.output_bytes + 160 * (self.method.model.n_endmembers + 2)
        if self.wanted & _FROM_RESIDUALS:
            pixel_bytes += self.source.pixel_bytes
        if self.method.needs_pixels:
            pixel_bytes += 16 * len(self.encoding.bands)  # as float64, in parts and joined
        side = max(2 * self.halo, int(np.sqrt(_HALO_BYTES / pixel_bytes)) - 2 * self.halo)
        return Tiling.square(self.source.shape, side**2)

    def __call__(self, window: Window) -> Block:
        prepare_kernels(self.method.kernels, None, self.saving)
        flat: dict[str, Array] = {
            name: np.full((self.band_count(name), window.size), np.nan, self.dtype) for name in self.wanted
        }
        block = Block(window, {name: values.reshape(-1, *window.shape) for name, values in flat.items()})
        solve = self._solve_together if self.halo else self._solve_apart
        for part, stored, projection, solution in solve(window):
            checkpoint()
            block.valid += int(np.count_nonzero(projection.valid))
            block.unconverged += solution.unconverged
            answered = projection.valid
            if solution.declined is not None:
                answered = answered & ~solution.declined
                np.copyto(flat[UNMODELLED][:, part], solution.declined, where=projection.valid)
            where = True if answered.all() else answered
            for name, values in self._maps(stored, projection, solution):
                np.copyto(flat[name][:, part], values, casting="unsafe", where=where)
        return block

    def _projections(self, window: Window) -> Iterator[tuple[slice, Array, Projection]]:
        keep, misfit = self.source.read_mask(window), bool(self.wanted & _FROM_MISFIT)
        if keep is not None and not keep.any() and not self.halo:
            return
        stored = self.source.read(window)
        for part in self._chunks(stored):
            checkpoint()
            some = stored[:, part]
            yield part, some, self.method.project(some, self.encoding, None if keep is None else keep[part], misfit)

    def _chunks(self, stored: Array) -> Iterator[slice]:
        count, size = stored.shape[1], self.method.model.n_endmembers
        with_holes = max(1, _GRAM_VALUES // size**2)
        step = min(_CHUNK * 4 // max(4, self.method.effort), max(with_holes, 2**16 // size, 256))
        if self.wanted & _FROM_RESIDUALS or self.method.needs_pixels:
            step = min(step, max(64, 2**19 // len(stored)))
        step = -(-count // -(-count // step))
        for start in range(0, count, step):
            stop, small = min(start + step, count), step
            if with_holes < step:
                missing = np.isnan(self.encoding.decode(stored[:, start:stop]))
                small = step if Holes(missing).masks.shape[0] <= with_holes else with_holes
            yield from (slice(first, min(first + small, stop)) for first in range(start, stop, small))

    def _solve_apart(self, window: Window) -> Iterator[tuple[slice, Array, Projection, Solution]]:
        for part, stored, projection in self._projections(window):
            if projection.valid.any():
                yield part, stored, projection, self.method.solve(projection)

    def _solve_together(self, window: Window) -> Iterator[tuple[slice, Array, Projection, Solution]]:
        """Only the projection of the window and its halo is held, never their bands."""
        outer = window.grown(self.halo, self.source.shape, self.alignment)
        parts, counts = [], []
        for strip in outer.strips(WINDOW_BYTES // self.source.pixel_bytes, min(self.source.block[0], 128)):
            for _, _, projection in self._projections(strip):
                counts.append(projection.band_counts[projection.pattern])
                parts.append(complete(projection))
        whole = join(parts)
        del parts
        if not whole.valid.any():
            return
        solution = self.method.solve(whole, outer.shape)
        if whole.energy.size:
            # Filled holes add nothing to the misfit, so it is raised to what all bands would give.
            shortfall = whole.band_counts[0] / np.concatenate(counts) - 1
            whole = replace(whole, energy=whole.energy + shortfall * whole.squared_misfit(solution.amounts))
        inner = np.arange(outer.size).reshape(outer.shape)[window.within(outer).slices].ravel()
        stored = self.source.read(window) if self.wanted & _FROM_RESIDUALS else np.empty((0, window.size))
        unconverged = -(-solution.unconverged * window.size // outer.size)
        step = max(64, 2**19 // max(len(stored), 32))
        for start in range(0, window.size, step):
            part = slice(start, start + step)
            own = replace(solution.take(inner[part]), unconverged=0 if start else unconverged)
            yield part, stored[:, part], whole.take(inner[part]), own

    def _maps(self, stored: Array, projection: Projection, solution: Solution) -> Iterator[tuple[str, Array]]:
        wanted = self.wanted
        if "abundances" in wanted:
            yield "abundances", solution.abundances
        if "amounts" in wanted:
            yield "amounts", solution.amounts
        if "scale" in wanted:
            yield "scale", solution.scale
        if "classes" in wanted:
            yield "classes", solution.abundances.argmax(axis=0) + 1
        if "rmse" in wanted:
            yield "rmse", projection.rmse(solution.amounts)
        if "uncertainty" in wanted and self.errors is not None:
            yield "uncertainty", self.errors.standard_errors(projection, solution)
        yield from ((name, values) for name, values in solution.own_maps.items() if name in wanted)
        if wanted & _FROM_RESIDUALS:
            yield from self._residual_maps(self.encoding.decode(stored), projection.valid, solution)

    def _residual_maps(self, pixels: Array, valid: Array, solution: Solution) -> Iterator[tuple[str, Array]]:
        model, missing = self.method.model, np.isnan(pixels)
        fitted = thin_product(model.endmembers, solution.amounts)
        residuals = np.where(missing, 0, pixels - fitted)
        holed = np.flatnonzero(missing.any(axis=0) & valid)
        if model.weights is not None and len(holed):
            residuals[:, holed] = Holes(missing[:, holed]).fill(model, model.weights, residuals[:, holed])
        coefficients = thin_product(model.coder, residuals)
        if "coefficients" in self.wanted:
            yield "coefficients", coefficients if len(coefficients) else np.zeros(1)
        variability = product(model.atoms, coefficients) if solution.absorbed is None else solution.absorbed * residuals
        if "variability" in self.wanted:
            seen = np.where(missing, 0, variability)
            yield "variability", np.sqrt(column_dots(seen, seen) / np.maximum((~missing).sum(axis=0), 1))
        if "fit" in self.wanted:
            yield "fit", reconstruction_errors(pixels, fitted + variability)
        if "reconstruction" in self.wanted:
            all_bands: Array = np.full((self.n_stored_bands, len(valid)), np.nan, self.dtype)
            all_bands[self.encoding.bands] = self.encoding.as_physical(fitted + variability)
            yield "reconstruction", all_bands
