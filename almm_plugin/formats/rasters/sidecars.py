"""Band metadata in files beside a raster, which GDAL does not read. Each gives items as an ENVI header has them."""

from __future__ import annotations

import re
from typing import Any

from ..envi_header import parse_header
from ..gdal_calls import gdal
from ..json_text import parse_json
from ..limits import MAX_HEADER_BYTES
from ..text import decode_start
from .file_layer import find_beside, name_of, read_bytes, read_text, stem_of
from .xml_file import read_xml

_DLR_IMAGE = re.compile(r"(.*)-SPECTRAL_IMAGE(?:_COG)?\.\w+$", re.IGNORECASE)
# EnMAP's elements, then those of DESIS where they differ by more than their letter case.
_DLR_ITEMS = {
    "wavelength": ("wavelengthCenterOfBand",),
    "fwhm": ("FWHMOfBand", "wavelengthWidthOfBand"),
    "data gain values": ("GainOfBand",),
    "data offset values": ("OffsetOfBand",),
}
_ENVI_TYPES = {"Byte": "1", "Int16": "2", "Int32": "3", "Float32": "4", "Float64": "5", "UInt16": "12", "UInt32": "13"}
_STAC_ITEMS = {"center_wavelength": "wavelength", "full_width_half_max": "fwhm"}


def sidecar_files(path: str) -> list[str]:
    return [found for found in (header_of(path), _dlr_file(path), _stac_file(path)) if found]


def header_of(path: str) -> str | None:
    """The ENVI header beside a data file: `x.ext.hdr`, or else `x.hdr`."""
    return find_beside(path, name_of(path) + ".hdr", stem_of(path) + ".hdr")


def is_envi_header(header: str) -> bool:
    return decode_start(read_bytes(header, 4096)).lstrip().upper().startswith("ENVI")


def read_header(header: str) -> dict[str, str]:
    return parse_header(read_text(header, MAX_HEADER_BYTES), header)


def own_header(dataset: Any) -> dict[str, str]:
    """An ENVI file's header as it is now. GDAL shows the copy in its `.aux.xml`, which outlives a correction."""
    if dataset.GetDriver().ShortName != "ENVI":
        return {}
    header = header_of(dataset.GetDescription())
    items = read_header(header) if header else dataset.GetMetadata("ENVI") or {}
    return {key.lower().replace("_", " "): value.strip() for key, value in items.items()}


def header_items(path: str, dataset: Any) -> dict[str, str]:
    """An ENVI header beside a GeoTIFF, unless it describes another file of the same stem."""
    header = header_of(path)
    if header is None or not is_envi_header(header):
        return {}
    items = read_header(header)
    own_type = _ENVI_TYPES.get(gdal.GetDataTypeName(dataset.GetRasterBand(1).DataType))
    if items.get("data type", own_type) != own_type:  # a converted copy: the bands are the same, the numbers are not
        items = {key: value for key, value in items.items() if not key.startswith(("data ", "reflectance"))}
    sizes = {"bands": dataset.RasterCount, "lines": dataset.RasterYSize, "samples": dataset.RasterXSize}
    return items if all(items.get(key, str(size)).strip() == str(size) for key, size in sizes.items()) else {}


def dlr_items(path: str) -> dict[str, str]:
    """The `*-METADATA.XML` of an EnMAP or DESIS product."""
    metadata = _dlr_file(path)
    if metadata is None:
        return {}
    tree = read_xml(metadata)
    bands = [band for table in tree.all("bandCharacterisation") for band in table.all("bandID") or table.all("band")]
    items = {"wavelength units": "nm", "data ignore value": tree.text("backgroundValue") or "-32768"}
    for key, elements in _DLR_ITEMS.items():
        items[key] = ",".join(found.text() for band in bands for element in elements for found in band.all(element))
    return items


def stac_items(path: str) -> dict[str, str]:
    """The `eo:bands` of a STAC item."""
    file = _stac_file(path)
    item = None if file is None else parse_json(read_text(file, MAX_HEADER_BYTES), file)
    properties = item.get("properties") if isinstance(item, dict) else None
    bands = properties.get("eo:bands") if isinstance(properties, dict) else None
    if not isinstance(bands, list) or not all(isinstance(band, dict) for band in bands):
        return {}
    items = {key: ",".join(str(band.get(name, "nan")) for band in bands) for name, key in _STAC_ITEMS.items()}
    return {"wavelength units": "um", **items}


def _dlr_file(path: str) -> str | None:
    product = _DLR_IMAGE.match(name_of(path))
    return find_beside(path, product[1] + "-METADATA.XML") if product else None


def _stac_file(path: str) -> str | None:
    return find_beside(path, stem_of(path) + ".stac.json")
