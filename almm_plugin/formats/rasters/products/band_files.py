"""What the name of one band's file says about its numbers, helped by the product's metadata where that is near.

It reads no pixel, and serves for products and for the stacks that users build from their files.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from ....common.sensors import ETM, HLS_S30, MSI, OLI, TM, Sensor, SensorBand
from ..file_layer import name_of
from .landsat_metadata import surface_scaling
from .sentinel2_metadata import product_metadata

LANDSAT_SCENE = (
    r"(?P<scene>L(?P<instrument>[COTE])0(?P<satellite>[45789])_(?:L[12][A-Z]{2}|CU|AK|HI)_\d{6}_\d{8}_\d{8}"
    r"_(?P<collection>\d\d)(?:_(?:T[12]|RT))?)"
)
SENTINEL_2_TILE = r"(?P<scene>T\d\d[A-Z]{3}_(?P<date>\d{8})T\d{6})"
HLS_GRANULE = r"(?P<scene>HLS\.(?P<level>[LS]30)\.T\w{5}\.\d{7}(?:T\d{6})?\.v\d+\.\d+)"
_END = r"(?![0-9A-Z]|[-_+]B?\d\d?(?![0-9A-Z]))"  # B2-B7 and B4_B3_B2 name stacks
_LANDSAT = re.compile(LANDSAT_SCENE + r"_(?P<surface>SR_)?B(?:AND)?(?P<band>\d\d?)" + _END, re.IGNORECASE)
_SENTINEL_2 = re.compile(SENTINEL_2_TILE + r"_B(?P<band>\d\d|8A)(?:_(?P<metres>[126]0)m)?" + _END, re.IGNORECASE)
_HLS = re.compile(HLS_GRANULE + r"\.B(?P<band>\d\d|8A)" + _END, re.IGNORECASE)
_BASELINE = re.compile(r"MSIL(?:1C|2A)_\d{8}T\d{6}_N(\d{4})_", re.IGNORECASE)
_FIRST_WITH_OFFSET = "0400"  # Sentinel-2's processing baseline
_UNNUMBERED = "9999"  # the baseline of what users correct themselves with Sen2Cor
_OFFSET_ALWAYS_FROM = "20220125"  # earlier scenes have it only if they were processed again
_HLS_TOP_OF_ATMOSPHERE = ("B9", "B10")


@dataclass(frozen=True)
class BandFile:
    """Reflectance is a stored number times `gain` plus `offset`. Each is None where it cannot be known."""

    scene: str  # the same for all files of one product
    sensor: Sensor
    band: str  # a key of `sensor.bands`
    response: SensorBand  # the product's own, where it states one
    is_surface: bool  # surface reflectance, as opposed to top-of-atmosphere values
    gain: float | None
    offset: float | None
    fill: float
    saturated: int | None = None
    metres: int | None = None  # Sentinel-2 delivers a band in several pixel sizes
    metadata: str | None = None  # the file that was consulted


def recognise_band_file(path: str) -> BandFile | None:
    """None unless the name holds that of a reflective band of Landsat, Sentinel-2 or HLS. It may hold more."""
    name = name_of(path.replace("\\", "/"))
    for pattern, read in ((_LANDSAT, _landsat), (_SENTINEL_2, _sentinel_2), (_HLS, _hls)):
        if found := pattern.search(name):
            return read(path, found, "B" + found["band"].lstrip("0").upper())
    return None


def _landsat(path: str, found: re.Match[str], band: str) -> BandFile | None:
    sensor = {"4": TM, "5": TM, "7": ETM}.get(found["satellite"], OLI)
    if band not in sensor.bands:
        return None
    named = found["scene"].upper(), sensor, band, sensor.bands[band]
    if not found["surface"]:
        return BandFile(*named, is_surface=False, gain=None, offset=None, fill=0)
    if found["collection"] == "01":
        return BandFile(*named, is_surface=True, gain=1e-4, offset=0.0, fill=-9999, saturated=20000)
    gain, offset, metadata = surface_scaling(path, found["scene"], band)
    return BandFile(*named, is_surface=True, gain=gain, offset=offset, fill=0, saturated=65535, metadata=metadata)


def _sentinel_2(path: str, found: re.Match[str], band: str) -> BandFile | None:
    if band not in MSI.bands:
        return None
    metadata = product_metadata(path, found["scene"])
    if metadata:
        level, baseline, response = metadata.level, metadata.baseline, metadata.responses.get(band, MSI.bands[band])
        gain, offset = metadata.gain, metadata.offsets.get(band)
    else:
        level, response = "L2A" if found["metres"] else "L1C", MSI.bands[band]
        baseline, gain, offset = "".join(_BASELINE.findall(path)[-1:]), 1e-4, None
    baseline = "" if baseline == _UNNUMBERED else baseline
    if offset is None and (baseline or metadata):
        offset = -0.1 if baseline >= _FIRST_WITH_OFFSET else 0.0
    elif offset is None and found["date"] >= _OFFSET_ALWAYS_FROM:
        offset = -0.1
    return BandFile(
        *(found["scene"].upper(), MSI, band, response, level == "L2A", gain, offset),
        fill=0,
        saturated=65535,
        metres=int(found["metres"]) if found["metres"] else None,
        metadata=metadata.path if metadata else None,
    )


def _hls(_path: str, found: re.Match[str], band: str) -> BandFile | None:
    level = found["level"].upper()
    sensor = OLI if level == "L30" else HLS_S30
    if band not in sensor.bands:
        return None
    is_surface = band not in _HLS_TOP_OF_ATMOSPHERE
    return BandFile(found["scene"].upper(), sensor, band, sensor.bands[band], is_surface, 1e-4, 0.0, -9999)
