"""Writes tables and points."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...common.errors import AlmmError
from ...common.translation import tr
from ..csv_writer import write_table
from ..gdal_calls import checked, gdal, gdal_call, ogr
from ..rasters.file_layer import read_bytes
from ..rasters.grid import spatial_reference

_VECTOR_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".json": "GeoJSON", ".shp": "ESRI Shapefile", ".csv": "CSV"}
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    points: Sequence[tuple[float, float]] | None = None
    crs: str = ""


def vector_files(path: Path) -> list[Path]:
    """The side files of a table or layer at `path`."""
    if path.suffix.lower() not in _VECTOR_DRIVERS:
        raise AlmmError(
            tr("{file} has an extension that ALMM cannot write. Use .gpkg, .geojson, .shp or .csv.", file=path)
        )
    return side_files(path)


def side_files(path: Path) -> list[Path]:
    if path.suffix.lower() == ".shp":
        return [path.with_suffix(part) for part in _SHAPEFILE_PARTS]
    return [path.with_name(path.name + part) for part in ("-wal", "-shm") if path.suffix.lower() == ".gpkg"]


def write_features(path: Path, table: Table) -> None:
    driver = _VECTOR_DRIVERS[path.suffix.lower()]
    if driver == "CSV":
        if table.points is not None:
            rows = [[*row, *point] for row, point in zip(table.rows, table.points)]
            table = replace(table, header=[*table.header, "x", "y"], rows=rows)
        write_table(path, table.header, table.rows)
        return
    # GDAL does not notice every failed write of GeoJSON or a shapefile, so it writes to memory and Python to the disk.
    folder = f"/vsimem/almm-{os.urandom(8).hex()}"
    with gdal_call(tr("{file} cannot be written", file=path.name), tr("Choose another format.")):
        try:
            _write_layer(f"{folder}/{path.name}", driver, path.stem, table)
            files = {name: _read_memory(f"{folder}/{name}") for name in gdal.ReadDir(folder)}
        finally:
            for name in gdal.ReadDir(folder) or []:  # RmdirRecursive raises where GDAL kept no folder
                gdal.Unlink(f"{folder}/{name}")
            if gdal.VSIStatL(folder):
                gdal.Rmdir(folder)
    for name, content in files.items():
        # The shapefile driver puts the extension in lower case.
        (path if name.lower() == path.name.lower() else path.with_name(name)).write_bytes(content)


def _write_layer(path: str, driver: str, name: str, table: Table) -> None:
    dataset = checked(gdal.GetDriverByName(driver).Create(path, 0, 0, 0, gdal.GDT_Unknown))
    reference = spatial_reference(table.crs) if table.crs else None
    geometry = ogr.wkbNone if table.points is None and driver != "ESRI Shapefile" else ogr.wkbPoint
    options = ["ENCODING=UTF-8"] if driver == "ESRI Shapefile" else []
    layer = checked(dataset.CreateLayer(name, reference, geometry, options))
    for index, heading in enumerate(table.header):
        kinds = {type(row[index]) for row in table.rows}
        kind = ogr.OFTString if str in kinds else ogr.OFTInteger if kinds == {int} else ogr.OFTReal
        layer.CreateField(ogr.FieldDefn(heading, kind))
    layer.StartTransaction()
    for number, row in enumerate(table.rows):
        feature = ogr.Feature(layer.GetLayerDefn())
        for index, value in enumerate(row):
            if value is not None and value == value:
                feature.SetField(index, value)
        if table.points is not None:
            point = ogr.Geometry(ogr.wkbPoint)
            point.AddPoint_2D(*table.points[number])
            feature.SetGeometry(point)
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def _read_memory(path: str) -> bytes:
    return read_bytes(path, gdal.VSIStatL(path).size)
