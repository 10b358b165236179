"""Rasters that GDAL opens without complaint and then reads wrongly."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...common.errors import AlmmError
from ...common.translation import tr
from ..gdal_calls import gdal
from ..limits import MAX_BANDS
from .sidecars import own_header

_CONTAINER_DRIVERS = ("netCDF", "HDF5", "HDF5Image")


@dataclass(frozen=True)
class RawLayout:
    """An uncompressed ENVI file."""

    path: str
    offset: int
    size: int
    big_endian: bool

    @classmethod
    def of(cls, dataset: Any) -> RawLayout | None:
        header = own_header(dataset)
        if not header or header.get("file compression", "0") != "0":
            return None
        values = dataset.RasterCount * dataset.RasterXSize * dataset.RasterYSize
        size = values * gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
        offset = header.get("header offset", "")
        return cls(
            dataset.GetDescription(), int(offset) if offset.isdigit() else 0, size, header.get("byte order") == "1"
        )

    def missing_bytes(self) -> int:
        status = gdal.VSIStatL(self.path)
        return max(0, self.offset + self.size - (status.size if status else 0))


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


def _check_container(dataset: Any, path: str) -> None:
    """Only a variable that GDAL can place on a map is known to have its bands along the spectrum."""
    if dataset.RasterCount and dataset.GetGeoTransform(can_return_null=True) and dataset.GetProjection():
        return
    clues = f"{path} {dataset.GetMetadata()} {dataset.GetSubDatasets()}".lower()
    if "prs_l" in clues or "prisma" in clues or ".he5" in clues:
        kind = tr("a PRISMA product or a similar HDF5 file")
    elif "emit" in clues or "downtrack" in clues:
        kind = tr("an EMIT netCDF product")
    else:
        kind = tr("a container of arrays (netCDF, HDF5 or the like)")
    raise AlmmError(
        tr(
            "{file} is {kind}, which GDAL does not show as an image with its bands along the spectrum. Convert it to "
            "GeoTIFF or ENVI first, for example with EnMAP-Box's 'Import EMIT L2A product' or 'Import PRISMA L2D "
            "product'.",
            file=path,
            kind=kind,
        )
    )
