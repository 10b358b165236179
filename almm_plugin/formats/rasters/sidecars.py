"""Band metadata in files beside a raster, which GDAL does not read. Each gives items as an ENVI header has them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ...common.errors import AlmmError
from ...common.translation import tr
from ..envi_header import find_beside, find_header, read_header
from ..gdal_calls import checked, gdal, gdal_call
from ..limits import MAX_HEADER_BYTES, MAX_NESTING, MAX_XML_BYTES
from ..text import parse_json, read_start, read_text

_ENMAP_IMAGE = re.compile(r"(.*)-SPECTRAL_IMAGE(?:_COG)?\.\w+$", re.IGNORECASE)
_ENMAP_ITEMS = {
    "wavelengthCenterOfBand": "wavelength",
    "FWHMOfBand": "fwhm",
    "GainOfBand": "data gain values",
    "OffsetOfBand": "data offset values",
}
_ENVI_TYPES = {"Byte": "1", "Int16": "2", "Int32": "3", "Float32": "4", "Float64": "5", "UInt16": "12", "UInt32": "13"}
_STAC_ITEMS = {"center_wavelength": "wavelength", "full_width_half_max": "fwhm"}


def sidecar_files(path: Path) -> list[Path]:
    return [found for found in (find_header(path), _enmap_file(path), _stac_file(path)) if found]


def own_header(dataset: Any) -> dict[str, str]:
    """An ENVI file's header as it is now. GDAL shows the copy in its `.aux.xml`, which outlives a correction."""
    if dataset.GetDriver().ShortName != "ENVI":
        return {}
    header = find_header(Path(dataset.GetDescription()))
    items = read_header(header) if header else dataset.GetMetadata("ENVI") or {}
    return {key.lower().replace("_", " "): value.strip() for key, value in items.items()}


def header_items(path: Path, dataset: Any) -> dict[str, str]:
    """An ENVI header beside a GeoTIFF, unless it describes another file of the same stem."""
    header = find_header(path)
    if header is None or not read_start(header).lstrip("\ufeff \r\n").upper().startswith("ENVI"):
        return {}
    items = read_header(header)
    own_type = _ENVI_TYPES.get(gdal.GetDataTypeName(dataset.GetRasterBand(1).DataType))
    if items.get("data type", own_type) != own_type:  # a converted copy: the bands are the same, the numbers are not
        items = {key: value for key, value in items.items() if not key.startswith(("data ", "reflectance"))}
    sizes = {"bands": dataset.RasterCount, "lines": dataset.RasterYSize, "samples": dataset.RasterXSize}
    return items if all(items.get(key, str(size)).strip() == str(size) for key, size in sizes.items()) else {}


def enmap_items(path: Path) -> dict[str, str]:
    """The `*-METADATA.XML` of an EnMAP product."""
    metadata = _enmap_file(path)
    if metadata is None:
        return {}
    text = read_text(metadata, MAX_XML_BYTES)
    problem, remedy = tr("{file} cannot be read", file=metadata), tr("Download the product again.")
    depth = 0
    for tag in re.finditer(r"<(/?)[^<>!?][^<>]*>", text):  # GDAL's Python side recurses over the tree
        depth += -1 if tag[1] else not tag[0].endswith("/>")
        if depth > MAX_NESTING:
            raise AlmmError(f"{problem} ({tr('it nests too deeply')}). {remedy}")
    with gdal_call(problem, remedy):
        tree = checked(gdal.ParseXMLString(text.replace("\0", "")))
    bands = [band for table in _find(tree, "bandCharacterisation") for band in _find(table, "bandID")]
    items = {"wavelength units": "nm", "data ignore value": "-32768"}
    for element, key in _ENMAP_ITEMS.items():
        items[key] = ",".join(_text(found) for band in bands for found in _find(band, element))
    return items


def stac_items(path: Path) -> dict[str, str]:
    """The `eo:bands` of a STAC item."""
    file = _stac_file(path)
    item = None if file is None else parse_json(read_text(file, MAX_HEADER_BYTES), str(file))
    properties = item.get("properties") if isinstance(item, dict) else None
    bands = properties.get("eo:bands") if isinstance(properties, dict) else None
    if not isinstance(bands, list) or not all(isinstance(band, dict) for band in bands):
        return {}
    items = {key: ",".join(str(band.get(name, "nan")) for band in bands) for name, key in _STAC_ITEMS.items()}
    return {"wavelength units": "um", **items}


def _enmap_file(path: Path) -> Path | None:
    product = _ENMAP_IMAGE.match(path.name)
    return find_beside(path, product[1] + "-METADATA.XML") if product else None


def _stac_file(path: Path) -> Path | None:
    return find_beside(path, path.stem + ".stac.json")


def _find(node: list[Any], name: str) -> list[list[Any]]:
    """The elements called `name` below a node, which GDAL gives as [kind, name, children...]."""
    found: list[list[Any]] = []
    for child in node[2:]:
        if child[0] == gdal.CXT_Element:
            found += [child] if child[1].rpartition(":")[2] == name else _find(child, name)
    return found


def _text(node: list[Any]) -> str:
    return "".join(child[1] for child in node[2:] if child[0] == gdal.CXT_Text).strip()
