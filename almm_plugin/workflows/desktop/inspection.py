"""What is known of the pixel under a click.

Fractions are read from the result. The fit is solved again from the result's saved model, and is shown only if that
gives the same fractions.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.options import File
from ...common.progress import Progress, cancellable
from ...common.translation import tr
from ...common.windows import Window
from ...core.numerics.backend import prepare_kernels
from ...core.numerics.blas import serial_blas
from ...core.pixels.encoding import Encoding
from ...core.pixels.explanation import Explanation, explain
from ...core.pixels.source import ArraySource
from ...formats.model_file import model_file
from ...formats.rasters.cube import Cube
from ...formats.rasters.grid import Grid
from ...formats.rasters.products.providers import open_product
from ...formats.rasters.raster import Raster
from ..running.saved_model import SavedModel, load_model
from .images import ImageChoice, OpenImage, decoded, outline_of, pixel_at, stamp_of
from .lines import Line, axis_of, line_of

_SAME_FRACTION = 5e-4  # less than shows in a percentage with one decimal
_MOST_PARTS = 8


class Share(NamedTuple):
    name: str
    colour: str
    fraction: float
    error: float | None = None  # its standard error
    part: Line | None = None  # what the class adds to the spectrum; only the largest have it


@dataclass(frozen=True)
class Pixel:
    outline: list[tuple[float, float]] = field(default_factory=list)  # on the map
    place: tuple[int, int] | None = None  # its row and column in the image
    has_wavelengths: bool = True
    is_albedo: bool = False
    spectrum: Line = field(default_factory=list)
    shares: Sequence[Share] = ()  # the largest first
    fit: Line = field(default_factory=list)
    variability: Line = field(default_factory=list)
    residual: Line = field(default_factory=list)
    scale: float | None = None
    rmse: float | None = None
    note: str = ""  # why something is missing


class Inspector:
    """For one thread at a time. `others` are further images among which a result looks for its own."""

    def __init__(self, result: str, image: ImageChoice | None, others: Sequence[File], progress: Progress) -> None:
        self._result_path, self._chosen, self._others = result, image, others
        self._open(progress)

    @property
    def grid(self) -> Grid:
        """The one on which clicks are given."""
        if self._result is not None:
            return self._result.grid
        return self._image.cube.grid if self._image else Grid((0, 0))

    @property
    def bands(self) -> tuple[Array | None, int] | None:
        """The image's wavelengths and its number of bands, where it is known."""
        if self._model and self._cube:
            return self._model.wavelengths, self._cube.n_bands
        return (self._image.scene.image.wavelengths, self._image.cube.n_bands) if self._image else None

    def inspect(self, x: float, y: float, progress: Progress) -> Pixel:
        if self._stamp != self._current_stamp() or (self._image and self._image.is_stale):
            self._open(progress)
        cell = pixel_at(self.grid, x, y)
        if self._result is None:
            return self._plain_pixel(cell) if cell else Pixel(note=tr("That point lies outside the image."))
        with serial_blas(), cancellable(progress.is_cancelled), closing(self._result) as result:
            fractions = result.read_physical(cell)[:, 0] if cell else np.full(1, np.nan)
            if self._model and self._cube:
                pixel = self._explained(self._model, self._cube, cell, fractions, x, y)
            else:
                pixel = replace(self._beside_result(x, y), shares=self._shares(fractions), note=self.note)
        if np.isnan(fractions).any():
            cause = tr("The result has no value here. The pixel is masked, was not unmixed, or fits no model.")
            return replace(pixel, note=cause)
        return pixel

    def _open(self, progress: Progress) -> None:
        self.note = ""  # why no fit can be shown
        self.own_image: ImageChoice | None = None  # the one that the result was made from, if it was found
        self._result = Raster(self._result_path) if self._result_path else None
        self._model: SavedModel | None = None
        self._cube: Cube | None = None
        self._image: OpenImage | None = None
        if self._result is not None:
            self._result.close()
            try:
                self._find_model(self._result, progress)
            except AlmmError as error:
                self.note = str(error)
        if self._chosen and not self._cube:
            self._image = OpenImage.of(self._chosen, progress)
        self._colours = self._result.colours if self._result else ()
        self._stamp = self._current_stamp()

    def _current_stamp(self) -> tuple[object, ...]:
        return stamp_of([self._result_path, model_file(self._result_path), *(self._cube.files if self._cube else ())])

    def _find_model(self, result: Raster, progress: Progress) -> None:
        if not model_file(self._result_path).exists():
            raise AlmmError(
                tr(
                    "To see the fit too, unmix the image again: this result has no {file} beside it.",
                    file=model_file(self._result_path).name,
                )
            )
        self._model = model = load_model(self._result_path, progress.quietly())
        if model.method.n_classes != result.n_bands:
            raise AlmmError(_changed())
        chosen = [self._chosen.source] if self._chosen else []
        for source in (*model.image_places, *chosen, *self._others):
            progress.check()
            with suppress(AlmmError), closing(open_product(source or "") or Raster(source or "")) as cube:
                if _is_image_of(model, cube):
                    self._cube, self.own_image = cube, ImageChoice(source, model.settings)
                    prepare_kernels(model.method.kernels, progress.quietly())
                    return
        if model.image_places:
            raise AlmmError(
                tr("{file} has changed since it was unmixed. Unmix it again to see the fit.", file=model.image_name)
            )
        raise AlmmError(
            tr(
                "To see the fit, add {file} to the project, or choose it as the image.",
                file=model.image_name or tr("the image of this result"),
            )
        )

    def _plain_pixel(self, cell: Window | None) -> Pixel:
        if cell is None or self._image is None:
            return Pixel()
        scene, cube = self._image.scene, self._image.cube
        return _bare_pixel(cube, scene.encoding, scene.image.wavelengths, cell)

    def _beside_result(self, x: float, y: float) -> Pixel:
        """The chosen image's pixel, if the result lies on that image's grid."""
        if self._image and self._image.cube.grid.window_of(self.grid):
            return self._plain_pixel(pixel_at(self._image.cube.grid, x, y))
        cell = pixel_at(self.grid, x, y)
        return Pixel(outline_of(self.grid, cell) if cell else [])

    def _explained(
        self, model: SavedModel, cube: Cube, cell: Window | None, fractions: Array, x: float, y: float
    ) -> Pixel:
        if cell is None:
            place = pixel_at(cube.grid, x, y) if cube.grid.crs == self.grid.crs else None
            return _bare_pixel(cube, model.encoding, model.wavelengths, place) if place else Pixel()
        place = Window(model.corner[0] + model.step * cell.top, model.corner[1] + model.step * cell.left, 1, 1)
        if place.top >= cube.shape[0] or place.left >= cube.shape[1]:
            return Pixel(shares=self._shares(fractions), note=_changed())
        pixel = _bare_pixel(cube, model.encoding, model.wavelengths, place)
        if np.isnan(fractions).any():
            return pixel
        found = explain(self._around(model, cube, place), *place[:2], model.method, model.owners, model.errors)
        if found is None or np.abs(found.abundances - fractions).max() > _SAME_FRACTION:
            return replace(pixel, shares=self._shares(fractions), note=_changed())
        fit, variability, residual = (
            _line(values, model.encoding, model.wavelengths, cube.n_bands)
            for values in (found.fit, found.variability, found.residual)
        )
        if np.abs(found.variability).max() <= 1e-9 * np.abs(found.fit).max():  # the method has none
            variability = []
        pixel = replace(pixel, shares=self._shares(fractions, found), scale=found.scale, rmse=found.rmse)
        return replace(pixel, fit=fit, variability=variability, residual=residual)

    def _around(self, model: SavedModel, cube: Cube, place: Window) -> ArraySource:
        """The pixel with the neighbours that bear on it. The result's nodata stands in for the run's mask."""
        halo = model.method.halo
        window, keep = place.grown(halo, cube.shape, model.method.alignment), None
        if halo and self._result is not None:
            with closing(cube):
                valid = cube.read_validity(window)
            keep = np.ones(window.shape, bool) if valid is None else valid.reshape(window.shape).copy()
            in_result = window.moved(-model.corner[0], -model.corner[1])
            shared = in_result.grown(0, self._result.shape)
            solved = np.isfinite(self._result.read_physical(shared)[0]).reshape(shared.shape)
            keep[shared.within(in_result).slices] &= solved
        values = decoded(cube, model.encoding, window).reshape(-1, *window.shape)
        return ArraySource(values, keep, cube.shape, window[:2])

    def _shares(self, fractions: Array, found: Explanation | None = None) -> list[Share]:
        if self._result is None or np.isnan(fractions).any():
            return []
        shares, model = [], self._model
        for rank, index in enumerate(np.argsort(-fractions, kind="stable").tolist()):
            share = Share(self._result.bands.names[index], self._colours[index], float(fractions[index]))
            if found and found.errors is not None:
                share = share._replace(error=float(found.errors[index]))
            if found and model and rank < _MOST_PARTS and abs(share.fraction) >= _SAME_FRACTION:
                part = _line(found.parts[:, index], model.encoding, model.wavelengths, model.image_shape[0])
                share = share._replace(part=part)
            shares.append(share)
        return shares


def _is_image_of(model: SavedModel, cube: Cube) -> bool:
    return (cube.n_bands, *cube.shape) == model.image_shape and all(
        np.allclose(decoded(cube, model.encoding, Window(row, column, 1, 1))[:, 0], values, 1e-5, 1e-7, equal_nan=True)
        for row, column, values in model.witnesses
    )


def _bare_pixel(cube: Cube, encoding: Encoding, wavelengths: Array | None, place: Window) -> Pixel:
    spectrum = _line(decoded(cube, encoding, place)[:, 0], encoding, wavelengths, cube.n_bands)
    kinds = wavelengths is not None, encoding.white is not None
    note = "" if spectrum else tr("The image has no data here.")
    return Pixel(outline_of(cube.grid, place), place[:2], *kinds, spectrum, note=note)


def _line(values: Array, encoding: Encoding, wavelengths: Array | None, n_bands: int) -> Line:
    spread = np.full(n_bands, np.nan)
    spread[encoding.bands] = values
    return line_of(axis_of(wavelengths, n_bands), spread)


def _changed() -> str:
    return tr(
        "No fit is shown, because the saved model does not give the map's fractions here. If the image or the result "
        "has been edited, unmix it again."
    )
