"""Writes rasters window by window, as GeoTIFF or ENVI."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError, require
from ...common.translation import tr
from ...common.windows import Tiling, Window
from ..envi_header import header_text
from ..gdal_calls import GdalFailure, checked, gdal, gdal_call
from ..model_file import MODEL_SUFFIX
from . import blend
from .grid import Grid
from .raster_checks import RawLayout
from .view_files import blend_path, style_path

NODATA = -9999.0
TIFF_EXTENSIONS = (".tif", ".tiff")
GDAL_SIDE_SUFFIXES = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk")
_ENVI_INTERLEAVES = {
    ".bsq": "BSQ",
    ".bil": "BIL",
    ".bip": "BIP",
    ".img": "BSQ",
    ".dat": "BSQ",
    ".envi": "BSQ",
    "": "BSQ",
}
_FLUSH_BYTES = 2**24  # unflushed blocks sit in GDAL's cache, which may grow to gigabytes


@dataclass(frozen=True)
class StoredAs:
    """For numbers that are written as they came, with what turns them into physical values."""

    dtype: np.dtype[Any]
    nodata: float
    gain: Array
    offset: Array
    good: Array


@dataclass(frozen=True)
class RasterSpec:
    """What a raster holds. With `classes` it is one band of 1-based class numbers, and 0 is nodata."""

    band_names: Sequence[str]
    classes: Sequence[str] | None = None
    wavelengths: Array | None = None
    widths: Array | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)
    stored_as: StoredAs | None = None
    colours: Sequence[str] = ()  # of the classes, or of the bands where each is the fraction of a class


def raster_files(path: Path) -> list[Path]:
    """The side files that a raster at `path` owns: those that we write, and those that would be stale."""
    extension = path.suffix.lower()
    if extension not in (*TIFF_EXTENSIONS, *_ENVI_INTERLEAVES):
        raise AlmmError(
            tr(
                "{file} has an extension that ALMM cannot write. Use .tif, or .bsq, .bil, .bip or .img (ENVI).",
                file=path,
            )
        )
    appended, replaced = [*GDAL_SIDE_SUFFIXES, ".enp", MODEL_SUFFIX], []
    if extension in _ENVI_INTERLEAVES:
        appended, replaced = [*appended, ".hdr"], [".hdr", ".sta"]
    names = [path.name + suffix for suffix in appended] + [path.stem + suffix for suffix in replaced]
    return [
        *map(path.with_name, dict.fromkeys(names)),
        style_path(path),
        blend_path(path),
        style_path(blend_path(path)),
    ]


class RasterWriter:
    """Writes to `path`, under a name that does not look finished until `finish`. Messages name `shown`."""

    def __init__(self, path: Path, shown: Path, spec: RasterSpec, grid: Grid, tiling: Tiling) -> None:
        self._path, self._shown, self._spec, self._grid = path, shown, spec, grid
        self._partial = path.with_name("raster.partial")
        self._is_envi = path.suffix.lower() in _ENVI_INTERLEAVES
        self._unflushed = 0
        self._dataset: Any = None
        self._dtype: np.dtype[Any]
        if spec.stored_as:
            self._dtype, self._nodata = spec.stored_as.dtype, spec.stored_as.nodata
            data_type = require("osgeo.gdal_array").NumericTypeCodeToGDALTypeCode(self._dtype)
        elif spec.classes is None:
            self._dtype, data_type, self._nodata = np.dtype(np.float32), gdal.GDT_Float32, NODATA
        elif len(spec.classes) < 255:
            self._dtype, data_type, self._nodata = np.dtype(np.uint8), gdal.GDT_Byte, 0
        else:
            self._dtype, data_type, self._nodata = np.dtype(np.uint16), gdal.GDT_UInt16, 0
        driver = gdal.GetDriverByName("ENVI" if self._is_envi else "GTiff")
        size = grid.shape[1], grid.shape[0], len(spec.band_names)
        with self._errors():
            self._dataset = checked(driver.Create(str(self._partial), *size, data_type, self._options(tiling)))
            grid.apply_to(self._dataset)
            self._describe()

    def write(self, window: Window, values: Array) -> None:
        """`values` is (bands, rows, columns), with NaN for nodata."""
        stored = np.where(np.isfinite(values), values, values.dtype.type(self._nodata)).astype(self._dtype, copy=False)
        self._unflushed += stored.nbytes
        with self._errors():
            bands = [self._dataset.GetRasterBand(number + 1) for number in range(len(stored))]
            failed = any(band.WriteArray(plane, window.left, window.top) for band, plane in zip(bands, stored))
            if self._unflushed >= _FLUSH_BYTES:
                self._unflushed = 0
                for band in bands:
                    band.FlushCache()
            if failed:
                raise GdalFailure

    def finish(self, style: str) -> None:
        with self._errors():
            self._dataset.FlushCache()
            self._dataset = None
            self._check_side_files()
            if self._is_envi:
                self._finish_envi()
            self._verify()
        for file in list(self._path.parent.glob("raster.*")):
            if file.suffix == ".hdr":
                file.rename(self._path.with_name(self._path.stem + ".hdr"))
            else:
                file.rename(self._path.with_name(file.name.replace(self._partial.name, self._path.name)))
        style_path(self._path).write_text(style, encoding="utf-8")
        if self._spec.classes is None and 0 < len(self._spec.colours) <= blend.MOST_CLASSES:
            blend.write_blend(self._path, self._grid, self._spec.band_names, self._spec.colours, self._nodata)

    def abandon(self) -> None:
        if self._dataset is not None:
            with suppress(AlmmError), self._errors():
                self._dataset = None

    def _errors(self) -> AbstractContextManager[None]:
        problem = tr("{file} cannot be written", file=self._shown)
        return gdal_call(problem, tr("Free some disk space, or choose another folder."), {"GDAL_PAM_ENABLED": "YES"})

    def _options(self, tiling: Tiling) -> list[str]:
        if self._is_envi:
            return [f"INTERLEAVE={_ENVI_INTERLEAVES[self._path.suffix.lower()]}"]
        # A cancelled run need not fill its unwritten blocks, yet a finished one has every block, even if empty.
        options = ["INTERLEAVE=BAND", "BIGTIFF=IF_SAFER", "SPARSE_OK=YES", "@WRITE_EMPTY_TILES_SYNCHRONOUSLY=YES"]
        rows, columns = tiling.step
        if columns >= tiling.shape[1]:
            return [*options, f"BLOCKYSIZE={min(rows, max(1, 2**16 // columns))}"]
        if rows < 16:
            return [*options, "BLOCKYSIZE=1"]
        return [*options, "TILED=YES", f"BLOCKXSIZE={_tile_side(columns)}", f"BLOCKYSIZE={_tile_side(rows)}"]

    def _describe(self) -> None:
        spec, dataset = self._spec, self._dataset
        dataset.SetMetadata({**spec.metadata, **({"ALMM_COLOURS": " ".join(spec.colours)} if spec.colours else {})})
        self._name(dataset, header_text if self._is_envi else str)
        lists = {
            key: values
            for key, values in (("wavelength", spec.wavelengths), ("fwhm", spec.widths))
            if values is not None
        }
        if stored := spec.stored_as:
            lists["bbl"] = stored.good * 1
        for index in range(dataset.RasterCount):
            band = dataset.GetRasterBand(index + 1)
            band.SetNoDataValue(self._nodata)
            if stored:
                band.SetScale(float(stored.gain[index]))
                band.SetOffset(float(stored.offset[index]))
            if lists:
                items = {key: f"{values[index]:.10g}" for key, values in lists.items()}
                band.SetMetadata({**items, "wavelength_units": "Nanometers"})
        if lists and self._is_envi:
            dataset.SetMetadataItem("wavelength_units", "Nanometers", "ENVI")
            if stored:
                lists |= {"data_gain_values": stored.gain, "data_offset_values": stored.offset}
            for key, values in lists.items():
                dataset.SetMetadataItem(key, "{" + ", ".join(f"{value:.10g}" for value in values) + "}", "ENVI")
        if spec.classes is not None:
            table = gdal.ColorTable()
            table.SetColorEntry(0, (0, 0, 0, 0))
            for number, colour in enumerate(spec.colours, 1):
                table.SetColorEntry(number, (*bytes.fromhex(colour[1:]), 255))
            dataset.GetRasterBand(1).SetColorTable(table)
            # A GeoTIFF's category names sit in a side file, which is easily lost.
            dataset.GetRasterBand(1).SetMetadata({f"CLASS_{n}": name for n, name in enumerate(spec.classes, 1)})

    def _name(self, dataset: Any, spell: Callable[[str], str]) -> None:
        for number, name in enumerate(self._spec.band_names, 1):
            dataset.GetRasterBand(number).SetDescription(spell(name))
        if self._spec.classes is not None:
            dataset.GetRasterBand(1).SetCategoryNames([tr("Unclassified"), *map(spell, self._spec.classes)])

    def _finish_envi(self) -> None:
        """A header cannot hold every name, so it gets safe ones, and GDAL's `.aux.xml` the true ones."""
        header = self._partial.with_suffix(".hdr")
        text = header.read_bytes()
        dataset = checked(gdal.Open(str(self._partial), gdal.GA_Update))
        self._name(dataset, str)
        del dataset
        self._check_side_files()
        # GDAL describes the file by the path that it was written under.
        rest = text.partition(self._partial.name.encode() + b"}")[2] or text.partition(b"ENVI")[2]
        header.write_bytes(b"ENVI\ndescription = {ALMM}" + rest)

    def _check_side_files(self) -> None:
        """GDAL says nothing when a full disk cuts off a header or an `.aux.xml`. Such a file takes no further byte."""
        for file in self._partial.parent.glob("raster.*"):
            if file.suffix in (".hdr", ".xml"):
                with file.open("ab", buffering=0) as stream:
                    size = stream.tell()
                    stream.write(b"\n")
                    stream.truncate(size)

    def _verify(self) -> None:
        """Not every failure on closing is reported, and a header cannot hold every grid."""
        dataset = checked(gdal.Open(str(self._partial)))
        if (raw := RawLayout.of(dataset)) and raw.missing_bytes():
            raise GdalFailure(tr("the file ends early"))
        rows, columns = self._grid.shape
        checked(dataset.GetRasterBand(dataset.RasterCount).ReadRaster(columns - 1, rows - 1, 1, 1))
        written = Grid.of(dataset)
        if self._grid.transform and not replace(written, transform=written.affine, crs="").matches(self._grid):
            raise AlmmError(tr("{file}: this format cannot hold the image's grid. Write a .tif.", file=self._shown))


def _tile_side(step: int) -> int:
    """A tile side that divides the windows' step, so that no tile is written twice."""
    return next((side for side in range(512, 63, -16) if step % side == 0), 128)
