"""Rasters that GDAL opens without complaint and then reads wrongly."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass
from typing import Any

from ...common.errors import AlmmError
from ...common.translation import tr
from ..envi_header import split_list
from ..gdal_calls import gdal
from ..limits import MAX_BANDS
from .file_layer import read_bytes, size_of
from .sidecars import own_header

_CONTAINER_DRIVERS = ("netCDF", "HDF5", "HDF5Image")


@dataclass(frozen=True)
class RawLayout:
    """An uncompressed ENVI file."""

    path: str
    offset: int
    size: int
    big_endian: bool
    is_plain: bool  # the values follow each other from `offset` on, so their bytes may be read without GDAL's driver

    @classmethod
    def of(cls, dataset: Any) -> RawLayout | None:
        header = own_header(dataset)
        if not header or _leading_integer(header.get("file compression", "0")):
            return None
        values = dataset.RasterCount * dataset.RasterXSize * dataset.RasterYSize
        size = values * gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
        offset, order = header.get("header offset", "0"), header.get("byte order", "0")
        frames = [_leading_integer(item) for item in split_list(header.get("major frame offsets", ""))]
        if len(frames) == 2 and header.get("interleave", "").lower().startswith(("bil", "bip")):
            size += sum(frames) * dataset.RasterYSize - frames[1]
        is_plain = offset.isascii() and offset.isdigit() and order in ("0", "1") and not any(frames)
        return cls(dataset.GetDescription(), _leading_integer(offset), size, order == "1", is_plain)

    def missing_bytes(self) -> int:
        return max(0, self.offset + self.size - (size_of(self.path) or 0))


def tiff_size(dataset: Any) -> int:
    """Where the last blocks of a GeoTIFF end, or 0 if it is not opened by its path."""
    if size_of(dataset.GetDescription()) is None:
        return 0
    ends = [0]
    for band in map(dataset.GetRasterBand, {1, dataset.RasterCount}):
        columns, rows = band.GetBlockSize()
        last = f"{(band.XSize - 1) // columns}_{(band.YSize - 1) // rows}"
        ends.append(sum(int(band.GetMetadataItem(f"BLOCK_{item}_{last}", "TIFF") or 0) for item in ("OFFSET", "SIZE")))
    return max(ends)


def check_tiff_directory(path: str) -> None:
    """Many GeoTIFFs have their directory at the end, and GDAL does not open one that has lost it."""
    start = read_bytes(path, 16) if size_of(path) else b""
    order = {b"II": "<", b"MM": ">"}.get(start[:2])
    if order and len(start) == 16:
        version, classic, big = struct.unpack(order + "2xHIQ", start)
        check_not_cut_off(path, {42: classic, 43: big}.get(version, 0) + 2)


def check_not_cut_off(path: str, size: int) -> None:
    """GDAL reads zeros past the end of an ENVI file, and gives no reason where a GeoTIFF ends early."""
    missing = size - (size_of(path) or 0)
    if missing > 0:
        raise AlmmError(
            tr(
                "{file} is cut off: it is {count} bytes shorter than its header says. Copy or download it again.",
                file=path,
                count=missing,
            )
        )


def check_is_image(dataset: Any, path: str) -> None:
    if dataset.GetDriver().ShortName in _CONTAINER_DRIVERS or not dataset.RasterCount:
        _check_container(dataset, path)
    if dataset.RasterCount > MAX_BANDS:
        raise AlmmError(
            tr(
                "{file} has {count} bands, and the limit is {limit}. Save a subset of its bands.",
                file=path,
                count=dataset.RasterCount,
                limit=MAX_BANDS,
            )
        )
    if gdal.DataTypeIsComplex(dataset.GetRasterBand(1).DataType):
        raise AlmmError(tr("{file} holds complex numbers. Choose an image of reflectance or radiance.", file=path))


def _leading_integer(text: str) -> int:
    """As GDAL reads the numbers of a header: `128.0` is 128."""
    digits = re.match(r"\s*\+?([0-9]{1,18})", text)
    return int(digits[1]) if digits else 0


def _check_container(dataset: Any, path: str) -> None:
    """Only a variable that GDAL can place on a map is known to have its bands along the spectrum."""
    if dataset.RasterCount and dataset.GetGeoTransform(can_return_null=True) and dataset.GetProjection():
        return
    raise AlmmError(
        tr(
            "{file} is a container of arrays (netCDF, HDF5 or the like) that GDAL does not show as an image. If it is "
            "a product that ALMM knows, give it as the image, or run 'Import a product' first. Otherwise convert it "
            "to GeoTIFF or ENVI.",
            file=path,
        )
    )
