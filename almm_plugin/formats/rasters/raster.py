"""Reads rasters window by window, in the file's own type and interleave."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError, require
from ...common.raster_request import RasterRequest
from ...common.translation import tr
from ...common.windows import Window
from ..gdal_calls import GdalFailure, checked, gdal, gdal_call
from .band_metadata import is_alpha, read_band_metadata
from .grid import Grid
from .nodata_ranges import NodataRanges
from .raster_checks import RawLayout, check_is_image
from .sidecars import sidecar_files

gdal_array = require("osgeo.gdal_array")
# These bypass GDAL's block cache. They are several times faster, provided that the buffer has the file's interleave.
_DIRECT_READS = {"GDAL_ONE_BIG_READ": "YES", "GTIFF_DIRECT_IO": "YES"}
_LARGE_BLOCK_BYTES = 2**23
_ENVI_EXTENSIONS = (
    "",
    ".bsq",
    ".bil",
    ".bip",
    ".img",
    ".dat",
    ".envi",
    ".raw",
    ".bin",
    ".sli",
    ".lib",
    ".tif",
    ".tiff",
)


class _Storage(Enum):
    BANDS = auto()  # uncompressed, band after band: ENVI BSQ, or a GeoTIFF in strips
    PIXELS = auto()  # an uncompressed GeoTIFF in strips, pixel after pixel
    BIL = auto()
    BIP = auto()
    OTHER = auto()


class Raster:
    """An open raster that any number of threads may read. It pickles as its description and reopens on demand."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.request = RasterRequest.of(path)
        self.path = _data_file(self.request.path)
        self._idle: list[Any] = []
        self._options: dict[str, str] = {}
        with self._errors():
            dataset = self._open()
            check_is_image(dataset, self.path)
            self.grid = Grid.of(dataset)
            self.grid = replace(self.grid, crs=self.request.crs or self.grid.crs)
            self.bands = read_band_metadata(dataset, Path(self.path))
            first = dataset.GetRasterBand(1)
            self.categories: list[str] = first.GetCategoryNames() or []
            items = first.GetMetadata() or {}  # our own class maps have the names here too, and unaltered
            self.categories[1:] = [items.get(f"CLASS_{n}", name) for n, name in enumerate(self.categories[1:], 1)]
            self.dtype = _common_type(dataset)
            self._nodata = NodataRanges(self.request.nodata, self.bands.nodata, self.dtype)
            flags, last = first.GetMaskFlags(), dataset.GetRasterBand(dataset.RasterCount)
            self._has_mask = is_alpha(last) if flags & gdal.GMF_ALPHA else bool(flags & gdal.GMF_PER_DATASET)
            self._is_virtual = dataset.GetDriver().ShortName == "VRT"
            self.files = [Path(name) for name in dataset.GetFileList() or [self.path]] + sidecar_files(Path(self.path))
            self._raw_files: list[RawLayout] = []
            layouts = list(self._stored_in(dataset, {self.path})) or [((1, self.shape[1]), _Storage.OTHER, self.shape)]
        self.check_whole()
        block, storage, shape = layouts[0]
        self.block: tuple[int, int] = (block[0], self.shape[1] if block[1] == shape[1] else block[1])
        self._storage = _Storage.OTHER if self._is_virtual else storage
        if self._storage is not _Storage.OTHER or all(layout[1] is _Storage.BANDS for layout in layouts):
            self._options = _DIRECT_READS

    @property
    def shape(self) -> tuple[int, int]:
        return self.grid.shape

    @property
    def n_bands(self) -> int:
        return len(self.bands.names)

    @property
    def nodata(self) -> Array:
        """Each band's nodata value as the stored type holds it, or NaN if there is none that it can hold."""
        return self._nodata.values

    def check_whole(self) -> None:
        """GDAL reads zeros past the end of an ENVI file. Call it after the last read too."""
        for raw in self._raw_files:
            if raw.missing_bytes():
                raise AlmmError(
                    tr(
                        "{file} is cut off: it is {count} bytes shorter than its header says. Copy or download it "
                        "again.",
                        file=raw.path,
                        count=raw.missing_bytes(),
                    )
                )

    def read(self, window: Window) -> Array:
        """The stored numbers, (bands, pixels)."""
        with self._errors(), self.borrowed() as dataset:
            if self._storage is _Storage.BIP or (self._storage is _Storage.BIL and window.width == self.shape[1]):
                stored = self._read_bytes(window)
            else:
                by_pixel = self._storage is _Storage.PIXELS
                stored = np.empty((self.n_bands, window.size), self.dtype, order="F" if by_pixel else "C")
                cube = stored.reshape(self.n_bands, *window.shape)
                area = window.left, window.top, window.width, window.height
                if dataset.ReadAsArray(*area, buf_obj=cube if self.n_bands > 1 else cube[0]) is None:
                    raise GdalFailure(tr("it may be cut off"))
        return self._nodata.fold(stored)

    def read_physical(self, window: Window) -> Array:
        """Physical values (bands, pixels), with NaN for nodata."""
        stored, keep = self.read(window).astype(np.float64), self.read_validity(window)
        stored[(stored == self.nodata[:, None]) | ~np.isfinite(stored)] = np.nan
        if keep is not None:
            stored[:, ~keep] = np.nan
        return stored * self.bands.gain[:, None] + self.bands.offset[:, None]

    def read_validity(self, window: Window) -> Array | None:
        """The file's own mask or alpha band, if it has one."""
        if not self._has_mask:
            return None
        with self._errors(), self.borrowed() as dataset:
            mask = dataset.GetRasterBand(1).GetMaskBand()
            values = checked(mask.ReadAsArray(window.left, window.top, window.width, window.height))
            mask.FlushCache()
        return values.ravel() != 0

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
        block_bytes = self.block[0] * self.block[1] * self.n_bands * self.dtype.itemsize
        if not self._is_virtual and (self._storage is not _Storage.OTHER or block_bytes < _LARGE_BLOCK_BYTES):
            self._idle.append(dataset)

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
        options = list(self.request.open_options)
        return checked(gdal.OpenEx(self.path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=options))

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
            self._raw_files.append(raw)
            storage = {"PIXEL": _Storage.BIP, "LINE": _Storage.BIL}.get(interleave, _Storage.BANDS)
        elif driver == "GTiff" and "COMPRESSION" not in structure and columns == dataset.RasterXSize:
            storage, rows = _Storage.PIXELS if interleave == "PIXEL" else _Storage.BANDS, 1
        yield (rows, columns), storage, (dataset.RasterYSize, dataset.RasterXSize)

    def _read_bytes(self, window: Window) -> Array:
        """Rows of an ENVI file, through GDAL's file layer.

        Its driver picks a BIP file apart band by band, at five times the cost of the bytes. And with
        GDAL_ONE_BIG_READ, GDAL 3.6 returns wrong values for several whole rows of a BIL file.
        """
        raw, pixel_bytes = self._raw_files[0], self.n_bands * self.dtype.itemsize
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


def _common_type(dataset: Any) -> np.dtype[Any]:
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    if bands[0].GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
        return np.dtype(np.int8)
    return np.result_type(*{gdal_array.GDALTypeCodeToNumericTypeCode(band.DataType) for band in bands})


def _data_file(path: str) -> str:
    """An absolute path, so that workers find it too; and the data file where a user picked the header."""
    if not os.path.exists(path):
        return path
    header = Path(os.path.abspath(path))
    if header.suffix.lower() != ".hdr":
        return str(header)
    if found := envi_data_files(header):
        return str(found[0])
    raise AlmmError(tr("{file} is a header with no data file beside it. Choose the image itself.", file=path))


def envi_data_files(header: Path) -> list[Path]:
    """The files that may own `header`."""
    names = [
        header.stem + extension for plain in _ENVI_EXTENSIONS for extension in dict.fromkeys([plain, plain.upper()])
    ]
    return [header.with_name(name) for name in names if header.with_name(name).is_file()]
