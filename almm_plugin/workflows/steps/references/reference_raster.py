"""Scores an abundance raster against a reference raster of fractions or of classes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.progress import Progress
from ....common.translation import tr
from ....common.windows import Tiling, Window
from ....core.evaluation.metrics import pair_by_name
from ....core.pixels.source import tile
from ....formats.rasters.aligned import AlignedRaster
from ....formats.rasters.cube import Cube
from ....formats.rasters.raster import Raster
from ..images.raster_image import RasterSource
from .class_labels import common_spellings
from .scoring import (
    Scores,
    as_fraction_maps,
    count_magnitudes,
    pair_fractions,
    score_fractions,
    score_labels,
    whole_of,
    whole_of_estimate,
)

_SURVEYED_ROWS = 32
_UNLABELLED = ("unclassified", "unlabelled", "unlabeled", "nodata", "no data", "background")


def band_names(raster: Cube) -> list[str]:
    return [name or f"Band {number}" for number, name in enumerate(raster.bands.names, 1)]


def refuse_class_map(abundances: RasterSource) -> None:
    if abundances.raster.categories:
        raise AlmmError(
            tr("{file} is a class map. Choose the abundances, with one band per class.", file=abundances.raster.path)
        )


def in_fractions(abundances: RasterSource, progress: Progress) -> RasterSource:
    """A map that another program wrote may be in percent."""
    if abundances.raster.bands.is_result:
        return abundances
    rows, columns = abundances.shape
    strips = (Window(row, 0, 1, columns) for row in range(0, rows, rows // _SURVEYED_ROWS + 1))
    counts = count_magnitudes(np.zeros(0))
    for strip in strips:
        progress.check()
        counts += count_magnitudes(abundances.raster.read_physical(strip))
    return replace(abundances, whole=whole_of_estimate(counts, progress))


class RasterReference:
    def __init__(
        self, abundances: RasterSource, reference: Raster, progress: Progress, *, on_coarser_grid: bool = False
    ) -> None:
        """With `on_coarser_grid`, the abundances are averaged to the pixels of a coarser reference."""
        self._abundances, self._reference, self._progress = abundances, reference, progress
        self.path = reference.path
        own, pixel_bytes = abundances.raster, 100 * (abundances.raster.n_bands + reference.n_bands)
        self.is_class_map, self._divisor = self._inspect()
        self._averaged = None
        if on_coarser_grid and isinstance(own, Raster) and reference.grid.ground_area > 2 * own.grid.ground_area > 0:
            self._averaged = AlignedRaster(own, reference.grid, "average")
            progress.info(tr("The abundances are averaged to the reference's larger pixels."))
        self.tiling: Tiling = tile(RasterSource(reference) if self._averaged else abundances, pixel_bytes)
        resampling = "near" if self.is_class_map else "average"
        self._aligned = AlignedRaster(reference, reference.grid if self._averaged else own.grid, resampling)
        if self._aligned.is_warped:
            progress.info(tr("The reference is warped to the abundances' grid."))

    def score(self, watch: Callable[[Window, Array], None] | None = None) -> Scores:
        """`watch` sees the differences (pairs, rows, columns) of each window."""
        if self.is_class_map:
            return score_labels(self._class_blocks, self.class_name, band_names(self._abundances.raster), self.path)
        windows = iter(self.tiling)

        def pass_on(differences: Array) -> None:
            window = next(windows)
            if watch:
                watch(window, differences.reshape(-1, *window.shape))

        return score_fractions(self._aligned_blocks, self._paired, self.path, pass_on)

    def pairing(self) -> Scores:
        """Without a pass over the pixels, where the names of fractions settle it."""
        return self.score() if self.is_class_map else self._paired

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        """The estimate (P, n), and the true fractions (R, n) or class numbers (1, n)."""
        if not self.is_class_map:
            return self._aligned_blocks()
        return ((estimate, truth[None]) for estimate, truth in self._class_blocks())

    def paired_names(self) -> list[str]:
        """The bands of the differences."""
        return [self._paired.mapped[index] for index in self._paired.pairs.values()]

    @cached_property
    def _paired(self) -> Scores:
        return pair_fractions(self._aligned_blocks, band_names(self._reference), band_names(self._abundances.raster))

    def _aligned_blocks(self) -> Iterator[tuple[Array, Array]]:
        for number, window in enumerate(self.tiling):
            self._progress.advance(number / len(self.tiling))
            averaged, own = self._averaged, self._abundances
            estimate = averaged.read(window) / own.whole if averaged else own.read_physical(window)
            truth = self._aligned.read(window)
            yield estimate, truth if self.is_class_map else as_fraction_maps(truth, self._divisor, len(estimate))

    def _class_blocks(self) -> Iterator[tuple[Array, Array]]:
        """Categories that share a name are one class, under the first of their numbers."""
        named = {number: name for number, name in enumerate(self._reference.categories) if name.strip()}
        spellings = common_spellings(list(named.values()), self._progress, band_names(self._abundances.raster))
        firsts: dict[str, int] = {}
        merged = {number: firsts.setdefault(name, number) for number, name in zip(named, spellings)}
        for estimate, (truth,) in self._aligned_blocks():
            for number in (number for number, first in merged.items() if first != number):
                truth[truth == number] = merged[number]
            yield estimate, truth

    def _inspect(self) -> tuple[bool, float]:
        """Whether it holds classes, and what its fractions are out of."""
        reference, counts, whole = self._reference, count_magnitudes(np.zeros(0)), True
        if reference.n_bands == 1 and reference.categories:
            return True, 1.0
        for window in tile(RasterSource(reference), 48 * reference.n_bands):
            self._progress.check()
            values = reference.read_physical(window)
            counts, whole = counts + count_magnitudes(values), whole and not (np.nan_to_num(values) % 1).any()
        names_a_class = bool(pair_by_name(reference.bands.names, self._abundances.raster.bands.names))
        if reference.n_bands == 1 and whole and not names_a_class:
            return True, 1.0
        return False, whole_of(counts, self._progress)

    def class_name(self, number: int) -> str | None:
        categories = self._reference.categories
        name = categories[number] if 0 <= number < len(categories) else ""
        if name.casefold() in (*_UNLABELLED, tr("Unclassified").casefold()) or (categories and not name and not number):
            return None
        return name or str(number)
