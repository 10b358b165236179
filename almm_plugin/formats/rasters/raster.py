"""Reads rasters window by window, in the file's own type and interleave."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import require
from ...common.raster_request import RasterRequest
from ...common.translation import tr
from ...common.windows import Window
from ..gdal_calls import GdalFailure, checked, gdal, gdal_call
from .band_metadata import is_alpha
from .cube import Cube
from .grid import Grid
from .nodata_ranges import NodataRanges
from .opening import data_file, mended_header, open_dataset
from .raster_checks import RawLayout, check_is_image, check_not_cut_off, check_tiff_directory, tiff_size
from .sidecars import sidecar_files
from .stacks import read_stack_metadata
from .view_files import behind_blend

gdal_array = require("osgeo.gdal_array")
# These bypass GDAL's block cache. They are several times faster, provided that the buffer has the file's interleave.
_DIRECT_READS = {"GDAL_ONE_BIG_READ": "YES", "GTIFF_DIRECT_IO": "YES"}
_LARGE_BLOCK_BYTES, _HUGE_BLOCK_BYTES = 2**23, 2**26


class _Storage(Enum):
    BANDS = auto()  # uncompressed, band after band: ENVI BSQ, or a GeoTIFF in strips
    PIXELS = auto()  # an uncompressed GeoTIFF in strips, pixel after pixel
    BIL = auto()
    BIP = auto()
    OTHER = auto()


class Raster(Cube):
    """One file, or a VRT of several."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.request = RasterRequest.of(path)
        self.path = data_file(behind_blend(self.request.path))
        self._idle: list[Any] = []
        self._options: dict[str, str] = {}
        with self._errors():
            check_tiff_directory(self.path)
            self._header = mended_header(self.path)
            dataset = self._open()
            check_is_image(dataset, self.path)
            self.grid = Grid.of(dataset)
            self.grid = replace(self.grid, crs=self.request.crs or self.grid.crs)
            self.bands = read_stack_metadata(dataset, self.path)
            self.items: dict[str, str] = dataset.GetMetadata() or {}
            first = dataset.GetRasterBand(1)
            self.categories = first.GetCategoryNames() or []
            items = first.GetMetadata() or {}  # our own class maps have the names here too, and unaltered
            self.categories[1:] = [items.get(f"CLASS_{n}", name) for n, name in enumerate(self.categories[1:], 1)]
            self.dtype = _common_type(dataset)
            self._nodata = NodataRanges(self.request.nodata, self.bands.nodata, self.dtype)
            self.nodata = self._nodata.values
            flags, last = first.GetMaskFlags(), dataset.GetRasterBand(dataset.RasterCount)
            self._has_mask = is_alpha(last) if flags & gdal.GMF_ALPHA else bool(flags & gdal.GMF_PER_DATASET)
            self.is_by_pixel = dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE") == "PIXEL"
            self._is_virtual = dataset.GetDriver().ShortName == "VRT"
            own_files = [] if self._header else dataset.GetFileList() or []
            self.files = [Path(name) for name in (self.path, *own_files, *sidecar_files(self.path))]
            self._raw = RawLayout.of(dataset)
            self._sizes: list[tuple[str, int]] = []  # the least of each file that holds pixels
            layouts = list(self._stored_in(dataset, {self.path})) or [((1, self.shape[1]), _Storage.OTHER, self.shape)]
        self.check_whole()
        block, storage, shape = layouts[0]
        self.block = (block[0], self.shape[1] if block[1] == shape[1] else block[1])
        self._storage = _Storage.OTHER if self._is_virtual else storage
        self.is_packed = storage is _Storage.OTHER
        if self._storage is not _Storage.OTHER or all(layout[1] is _Storage.BANDS for layout in layouts):
            self._options = _DIRECT_READS

    @property
    def colours(self) -> tuple[str, ...]:
        """Of each band as a class: those that the map was made with, or else those that suit the names."""
        recorded = re.findall("#[0-9a-f]{6}", self.items.get("ALMM_COLOURS", ""))
        return tuple(recorded) if len(recorded) == self.n_bands else super().colours

    def check_whole(self) -> None:
        for path, size in self._sizes:
            check_not_cut_off(path, size)

    def read(self, window: Window) -> Array:
        with self._errors(), self.borrowed() as dataset:
            whole_lines = self._storage is _Storage.BIL and window.width == self.shape[1]
            if self._raw and (self._storage is _Storage.BIP or whole_lines):
                stored = self._read_bytes(self._raw, window)
            else:
                by_pixel = self._storage is _Storage.PIXELS
                stored = np.empty((self.n_bands, window.size), self.dtype, order="F" if by_pixel else "C")
                cube = stored.reshape(self.n_bands, *window.shape)
                area = window.left, window.top, window.width, window.height
                if self._is_in_one_huge_block(window):
                    is_read = all(_read_band(dataset, number, area, plane) for number, plane in enumerate(cube, 1))
                else:
                    is_read = dataset.ReadAsArray(*area, buf_obj=cube if self.n_bands > 1 else cube[0]) is not None
                if not is_read:
                    raise GdalFailure(tr("it may be cut off"))
        return self._nodata.fold(stored)

    def read_validity(self, window: Window) -> Array | None:
        """The file's own mask or alpha band, if it has one."""
        if not self._has_mask:
            return None
        with self._errors(), self.borrowed() as dataset:
            mask = dataset.GetRasterBand(1).GetMaskBand()
            values = checked(mask.ReadAsArray(window.left, window.top, window.width, window.height))
            mask.FlushCache()
        return values.ravel() != 0

    @property
    def is_as_gdal_reads(self) -> bool:
        """Whether a plain GDAL read of `path` gives what `read` does, with no mask to apply."""
        return not (self._header or self._has_mask or self.request.open_options or self.request.nodata)

    @contextmanager
    def borrowed(self) -> Iterator[Any]:
        """A GDAL dataset for this thread alone. It gives back its share of GDAL's cache, which all of QGIS uses."""
        try:
            dataset = self._idle.pop()
        except IndexError:
            dataset = self._open()
        yield dataset
        dataset.FlushCache()
        # Only closing empties the caches of a VRT's sources, and frees the buffers for large compressed blocks.
        if not (self._is_virtual or self._packed_block_bytes >= _LARGE_BLOCK_BYTES):
            self._idle.append(dataset)

    @property
    def _packed_block_bytes(self) -> int:
        """Of all bands, where GDAL has to decode a block whole."""
        return (
            (self.is_packed and not self._is_virtual)
            * self.block[0]
            * self.block[1]
            * self.n_bands
            * self.dtype.itemsize
        )

    def _is_in_one_huge_block(self, window: Window) -> bool:
        is_in_one = all(span.start // size == (span.stop - 1) // size for span, size in zip(window.slices, self.block))
        return is_in_one and self._packed_block_bytes >= _HUGE_BLOCK_BYTES

    def close(self) -> None:
        self._idle.clear()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}

    def _errors(self) -> AbstractContextManager[None]:
        return gdal_call(
            tr("{file} cannot be read as a raster", file=self.path),
            tr("Check that the path is right and the file is a whole GeoTIFF, ENVI file with its header, or VRT."),
            self._options,
        )

    def _open(self) -> Any:
        return open_dataset(self.path, self.request.open_options, self._header)

    def _stored_in(self, dataset: Any, seen: set[str]) -> Iterator[tuple[tuple[int, int], _Storage, tuple[int, int]]]:
        """The block, the kind of storage and the shape of each file that holds pixels. Notes the files on the way."""
        driver = dataset.GetDriver().ShortName
        if driver == "VRT":
            for name in dataset.GetFileList() or []:
                if name not in seen and gdal.IdentifyDriver(name):
                    seen.add(name)
                    source = checked(gdal.OpenEx(name, gdal.OF_RASTER))
                    self.files += map(Path, source.GetFileList() or [])
                    if source.RasterCount:
                        yield from self._stored_in(source, seen)
            return
        structure = dataset.GetMetadata("IMAGE_STRUCTURE") or {}
        columns, rows = dataset.GetRasterBand(1).GetBlockSize()
        interleave = structure.get("INTERLEAVE", "BAND") if dataset.RasterCount > 1 else "BAND"
        storage = _Storage.OTHER
        if raw := RawLayout.of(dataset):
            self._sizes.append((raw.path, raw.offset + raw.size))
            if raw.is_plain:
                storage = {"PIXEL": _Storage.BIP, "LINE": _Storage.BIL}.get(interleave, _Storage.BANDS)
        elif driver == "GTiff":
            self._sizes.append((dataset.GetDescription(), tiff_size(dataset)))
            if "COMPRESSION" not in structure and columns == dataset.RasterXSize:
                storage, rows = _Storage.PIXELS if interleave == "PIXEL" else _Storage.BANDS, 1
        yield (rows, columns), storage, (dataset.RasterYSize, dataset.RasterXSize)

    def _read_bytes(self, raw: RawLayout, window: Window) -> Array:
        """Rows of an ENVI file, through GDAL's file layer.

        Its driver picks a BIP file apart band by band, at five times the cost of the bytes. And with
        GDAL_ONE_BIG_READ, GDAL 3.6 returns wrong values for several whole rows of a BIL file.
        """
        pixel_bytes = self.n_bands * self.dtype.itemsize
        rows = window.height if window.width == self.shape[1] else 1
        file, pieces = checked(gdal.VSIFOpenL(raw.path, "rb")), []
        try:
            for top in range(window.top, window.top + window.height, rows):
                gdal.VSIFSeekL(file, raw.offset + (top * self.shape[1] + window.left) * pixel_bytes, 0)
                pieces.append(gdal.VSIFReadL(1, rows * window.width * pixel_bytes, file) or b"")
        finally:
            gdal.VSIFCloseL(file)
        data = pieces[0] if len(pieces) == 1 else b"".join(pieces)
        if len(data) != window.size * pixel_bytes:
            raise GdalFailure(tr("the file ends early"))
        stored = np.frombuffer(data, self.dtype.newbyteorder(">" if raw.big_endian else "<"))
        stored = stored.astype(self.dtype, copy=False)
        if self._storage is _Storage.BIP:
            return stored.reshape(-1, self.n_bands).T
        return stored.reshape(window.height, self.n_bands, -1).swapaxes(0, 1).reshape(self.n_bands, -1)


def _read_band(dataset: Any, number: int, area: tuple[int, int, int, int], plane: Array) -> bool:
    """Read together, the bands of a block would all be held once more in GDAL's cache."""
    band = dataset.GetRasterBand(number)
    is_read = band.ReadAsArray(*area, buf_obj=plane) is not None
    band.FlushCache()
    return is_read


def _common_type(dataset: Any) -> np.dtype[Any]:
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    if bands[0].GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
        return np.dtype(np.int8)
    return np.result_type(*{gdal_array.GDALTypeCodeToNumericTypeCode(band.DataType) for band in bands})
