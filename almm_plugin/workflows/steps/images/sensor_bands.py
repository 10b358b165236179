"""Recognises a multispectral sensor and its bands from their names, their number and the name of the file."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ....common.arrays import Array
from ....common.band_names import band_key
from ....common.sensors import ETM, HLS_S30, MSI, OLI, TM, Sensor

Keys = list[str]  # one for each band: a key of `band_key`, or "" for none

_THEMATIC_MAPPER = {6: "B1 B2 B3 B4 B5 B7", 7: "B1 B2 B3 B4 B5 - B7", 4: "B1 B2 B3 B4"}
_SENTINEL_2 = {
    13: "B1 B2 B3 B4 B5 B6 B7 B8 B8A B9 B10 B11 B12",
    12: "B1 B2 B3 B4 B5 B6 B7 B8 B8A B9 B11 B12",
    10: "B2 B3 B4 B5 B6 B7 B8 B8A B11 B12",
    9: "B2 B3 B4 B5 B6 B7 B8A B11 B12",
    4: "B2 B3 B4 B8",
}
# The stacks that people build, by their number of bands. A dash is a thermal or panchromatic band.
_USUAL = {
    TM.name: _THEMATIC_MAPPER,
    ETM.name: _THEMATIC_MAPPER,
    OLI.name: {
        7: "B1 B2 B3 B4 B5 B6 B7",
        6: "B2 B3 B4 B5 B6 B7",
        11: "B1 B2 B3 B4 B5 B6 B7 - B9 - -",
        4: "B2 B3 B4 B5",
    },
    MSI.name: _SENTINEL_2,
    HLS_S30.name: _SENTINEL_2,
}
_IN_FILE_NAMES = (
    (r"hls.?s30", HLS_S30),
    (r"hls.?l30|l[co]0?[89]|landsat.?0?[89]", OLI),
    (r"le0?7|landsat.?0?7", ETM),
    (r"lt0?[45]|landsat.?0?[45]", TM),
    (r"s2[abc]|msil2a|msil1c|sent(inel)?.?2[abc]?|t\d\d[a-z]{3}_\d{8}t\d{6}", MSI),
)
_COLOURS = {  # nm
    **{"coastal": 443, "blue": 485, "green": 560, "red": 660, "rededge1": 704, "rededge2": 740, "rededge3": 783},
    **{"nir": 840, "nir08": 865, "nir2": 865, "nir09": 945, "cirrus": 1373, "swir1": 1610, "swir2": 2200},
}
_NEAR = 30.0  # nm
_OTHER_SENSORS = re.compile(
    r"(?<![a-z])(aster|ast_|modis|m[oyc]d\d\d|sur_refl|viirs|worldview|wv0?[23]|planet|superdove|rapideye|spot.?[4-7])",
    re.IGNORECASE,
)
_SENTINEL_2_ALONE = {"B2", "B3", "B4", "B8", "B11", "B12"}  # with B8 among them, no other sensor's users pick these
_BARE = re.compile(r"(sr_)?b\d+a?", re.IGNORECASE)
_THERMAL = re.compile(r"(?<![a-z])st.b", re.IGNORECASE)
_SURFACE = re.compile(r"(?<![a-z])sr.b(?!and)", re.IGNORECASE)
_ANY_FILES_BAND = re.compile(r"band[ _.-]?\d", re.IGNORECASE)


def keys_of(names: Sequence[str], sensor: Sensor | None = None) -> Keys:
    """With `sensor`, colours become its band numbers. Names that repeat, as in a stack of dates, identify nothing."""
    keys = ["" if _THERMAL.search(name) else band_key(name) or "" for name in names]
    if sensor:
        keys = [_band_at(sensor, _COLOURS[key]) if key in _COLOURS else key for key in keys]
    # SNAP adds layers such as view_zenith_B2 to the band B2.
    bare = {key for key, name in zip(keys, names) if _BARE.fullmatch(name)}
    keys = ["" if key in bare and not _BARE.fullmatch(name) else key for key, name in zip(keys, names)]
    known = [key for key in keys if key]
    return keys if len(set(known)) == len(known) else [""] * len(keys)


def only_count(names: Sequence[str]) -> bool:
    """Whether `names` are such as band 1, band 2, band 3, which a file may have whatever its bands are."""
    return keys_of(names) == [f"B{number + 1}" for number in range(len(names))] and not are_collection_2(names)


def say_band(names: Sequence[str]) -> bool:
    """Whether `names` are such as Band 2, as programs call the bands of any file, and not such as B2."""
    return any(_ANY_FILES_BAND.search(name) for name in names if not _SURFACE.search(name))


def name_another_sensor(*names: str) -> bool:
    return any(map(_OTHER_SENSORS.search, names))


def are_collection_2(names: Sequence[str]) -> bool:
    """Whether `names` are those of Landsat's surface reflectance, as SR_B4."""
    return any(_SURFACE.search(name) for name in names)


def sensor_of_bands(names: Sequence[str]) -> Sensor | None:
    """Only where no other sensor is likely to have these band names. TM stands for ETM+ too."""
    keys = set(keys_of(names)) - {""}
    if "rededge3" in keys or ("B8A" in keys and keys <= set(MSI.bands)):
        return MSI
    if only_count(names) or say_band(names) or name_another_sensor(*names):
        return None
    if len(keys) >= 3 and keys <= set(MSI.bands) and ("B12" in keys or ("B8" in keys and keys <= _SENTINEL_2_ALONE)):
        return MSI
    is_padded = any(re.search(r"b0\d", name, re.IGNORECASE) for name in names)  # as Sentinel-2, HLS and MODIS are
    if keys == set(TM.bands) and not is_padded:
        return TM
    if keys <= set(OLI.bands) and "B6" in keys and (are_collection_2(names) or (len(keys) >= 6 and not is_padded)):
        return OLI
    return None


def sensor_in_file_name(name: str) -> Sensor | None:
    found = (
        sensor for pattern, sensor in _IN_FILE_NAMES if re.search(rf"(?<![a-z\d])({pattern})(?![a-z\d])", name.lower())
    )
    return next(found, None)


def usual_bands(sensor: Sensor, count: int) -> Keys | None:
    listed = _USUAL[sensor.name].get(count)
    return [key.strip("-") for key in listed.split()] if listed else None


def share_band_names(first: Sensor, second: Sensor) -> bool:
    """Whether a band of one is all but the band of the same name of the other."""
    return first.bands.keys() == second.bands.keys()


def responses(sensor: Sensor, keys: Keys) -> tuple[Array, Array]:
    """The centres and the widths, NaN for a band that is none of the sensor's."""
    centres, widths = np.array([sensor.bands.get(key, (np.nan, np.nan)) for key in keys], float).T
    return centres, widths


def _band_at(sensor: Sensor, wavelength: float) -> str:
    key, band = min(sensor.bands.items(), key=lambda item: abs(item[1].centre - wavelength))
    return key if abs(band.centre - wavelength) <= max(_NEAR, band.width / 2) else ""
