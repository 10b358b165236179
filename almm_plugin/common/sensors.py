"""The bands of the multispectral sensors that are known by name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class SensorBand(NamedTuple):
    centre: float  # nm
    width: float  # full width at half maximum, nm


@dataclass(frozen=True)
class Sensor:
    name: str
    bands: Mapping[str, SensorBand]  # the reflective ones, by rising number, named as B2 and B8A


def _bands(**bands: tuple[float, float]) -> dict[str, SensorBand]:
    return {name: SensorBand(*band) for name, band in bands.items()}


# Landsat's centres lie midway between the half-maximum points of NASA's response tables. Landsat 4 and 9 differ
# from 5 and 8 by 1 nm at most. Sentinel-2's are those of its first satellite.
TM = Sensor(
    "Landsat 4-5 TM",
    _bands(B1=(485, 65), B2=(569, 81), B3=(660, 67), B4=(840, 128), B5=(1676, 217), B7=(2223, 252)),
)
ETM = Sensor(
    "Landsat 7 ETM+",
    _bands(B1=(478, 73), B2=(560, 81), B3=(661, 61), B4=(835, 126), B5=(1648, 201), B7=(2205, 281)),
)
OLI = Sensor(
    "Landsat 8-9 OLI",
    _bands(B1=(443, 16), B2=(482, 60), B3=(561, 57), B4=(655, 37), B5=(865, 28), B6=(1609, 85), B7=(2201, 187))
    | _bands(B9=(1373, 20)),
)
MSI = Sensor(
    "Sentinel-2 MSI",
    _bands(B1=(442.7, 20), B2=(492.7, 64), B3=(559.8, 35), B4=(664.6, 31), B5=(704.1, 14), B6=(740.5, 14))
    | _bands(B7=(782.8, 19), B8=(832.8, 105), B8A=(864.7, 20), B9=(945.1, 19), B10=(1373.5, 29))
    | _bands(B11=(1613.7, 90), B12=(2202.4, 174)),
)
# HLS adjusts the bands that Sentinel-2 shares with OLI to OLI's responses.
_AS_OLI = {"B1": "B1", "B2": "B2", "B3": "B3", "B4": "B4", "B8A": "B5", "B11": "B6", "B12": "B7"}
HLS_S30 = Sensor("HLS S30", {**MSI.bands, **{own: OLI.bands[other] for own, other in _AS_OLI.items()}})

# In the order of the parameter SENSOR, from 1. Models store the index, so entries are only ever appended.
SENSORS = (TM, ETM, OLI, MSI, HLS_S30)
