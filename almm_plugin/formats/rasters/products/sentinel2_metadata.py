"""The metadata file of a Sentinel-2 product: its level, its scale and offsets, and its own band responses."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....common.sensors import MSI, SensorBand
from ...limits import MAX_XML_BYTES
from ..file_layer import find_beside, read_text
from ..xml_file import Element, parse_xml

_METADATA_NAMES = ("MTD_MSIL2A.xml", "MTD_MSIL1C.xml")
_INNER_FOLDER = re.compile(r".*[/\\](?:GRANULE|DATASTRIP)(?=[/\\])|.*[/\\]R[126]0m(?=[/\\])", re.IGNORECASE)
_BAND_IDS = tuple(MSI.bands)  # the metadata counts B8A as 8


@dataclass(frozen=True)
class ProductMetadata:
    path: str
    level: str
    baseline: str  # such as 0509
    gain: float
    offsets: Mapping[str, float]  # in reflectance; none before baseline 04.00
    responses: Mapping[str, SensorBand]
    image_files: tuple[str, ...]  # from the product's folder, without their extension


def product_metadata(path: str, scene: str = "") -> ProductMetadata | None:
    """That of the product in whose folders `path` lies, unless it lists only other scenes than `scene`."""
    # Never further up than the product's own folders reach: above them lies what belongs to others.
    for place in (path, *_INNER_FOLDER.findall(path)[:1]):
        if found := find_beside(place, *_METADATA_NAMES):
            metadata = _parse(read_text(found, MAX_XML_BYTES), found)
            files = metadata.image_files
            return metadata if not files or any(scene.upper() in file.upper() for file in files) else None
    return None


@lru_cache(maxsize=2)  # each band of a stack asks
def _parse(text: str, path: str) -> ProductMetadata:
    tree = parse_xml(text, path)
    is_surface = path.upper().endswith("L2A.XML")
    names = ("BOA_QUANTIFICATION_VALUE", "L2A_BOA_QUANTIFICATION_VALUE") if is_surface else ("QUANTIFICATION_VALUE",)
    gain = 1 / next((value for value in map(tree.number, names) if 0 < value < np.inf), 10_000)
    offsets = {
        band: element.number() * gain
        for element in tree.all("BOA_ADD_OFFSET" if is_surface else "RADIO_ADD_OFFSET")
        if (band := _band(element.attribute("band_id"))) and np.isfinite(element.number())
    }
    responses = {
        band: _response(element, MSI.bands[band])
        for element in tree.all("Spectral_Information")
        if (band := _band(element.attribute("bandId")))
    }
    files = tuple(element.text() for element in tree.all("IMAGE_FILE") + tree.all("IMAGE_FILE_2A"))
    baseline = re.sub(r"\D", "", tree.text("PROCESSING_BASELINE"))
    level = "L2A" if is_surface else "L1C"
    return ProductMetadata(path, level, baseline and baseline.zfill(4), gain, offsets, responses, files)


def _band(number: str) -> str | None:
    return {str(index): band for index, band in enumerate(_BAND_IDS)}.get(number)


def _response(element: Element, nominal: SensorBand) -> SensorBand:
    centre, step = element.number("CENTRAL"), element.number("STEP")
    curve = np.array(re.findall(r"[0-9]*\.?[0-9]+(?:[eE]-?[0-9]{1,2})?", element.text("VALUES")), float)
    width = nominal.width
    if step > 0 and curve.any():
        curve = np.pad(curve / curve.max(), 1)
        first, last = np.flatnonzero(curve >= 0.5)[[0, -1]]
        beyond = sum(
            (curve[edge] - 0.5) / (curve[edge] - curve[edge + side]) for edge, side in ((first, -1), (last, 1))
        )
        width = round(float(step * (last - first + beyond)), 1)
    return SensorBand(centre if centre > 0 else nominal.centre, width)
