"""What a raster says about its bands, wherever it says it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.sensors import SENSORS, Sensor
from ...common.translation import tr
from ..envi_header import split_list
from ..gdal_calls import gdal
from ..units import is_known_unit, is_wavelength_unit, to_nanometres
from . import sidecars

# One place where metadata may stand: per item, one text per band. "" where a band lacks it.
Source = Mapping[str, Sequence[str]]
_SENSOR_ITEM, _QUANTITY_ITEM = "ALMM_SENSOR", "ALMM_QUANTITY"
# As ENVI ends a name, "Resize (Band 1:scene) (400.000000)", or as tables do: 400, X400, wl_400.
_BARE_NUMBER = re.compile(r"\((\d+\.\d+)\)$|^(?:x|wl|wavelength)?[ _=]?(\d+(?:\.\d+)?)$", re.IGNORECASE)
_NUMBER_WITH_UNIT = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?) ?([^\W\d_]+)\W*$")


@dataclass(frozen=True)
class BandMetadata:
    """One value per band. A stored number times `gain` plus `offset` is the physical value."""

    names: tuple[str, ...]
    wavelengths: Array | None  # nm; NaN for a band that has none
    widths: Array | None  # full width at half maximum, nm
    good: Array  # False for the bands that the file lists as bad
    gain: Array
    offset: Array
    nodata: Array  # NaN where none is declared
    notes: tuple[str, ...] = ()  # warnings for the log
    sensor: Sensor | None = None  # if known, `names` are keys of its bands
    scale_is_declared: bool = False  # the file or its product states `gain` and `offset`, be they 1 and 0
    is_radiance: bool = False  # as its product says
    implied: Array | None = None  # (2, bands): the gain and the offset of the product that a stack's files name
    is_result: bool = False  # one of our own maps

    def own_items(self) -> dict[str, str]:
        """The dataset items by which `read_band_metadata` recovers what the items of bands cannot hold."""
        quantity = "radiance" if self.is_radiance else "reflectance" if self.scale_is_declared else ""
        items = {_SENSOR_ITEM: self.sensor.name if self.sensor else "", _QUANTITY_ITEM: quantity}
        return {key: value for key, value in items.items() if value}


def read_band_metadata(dataset: Any, path: str) -> BandMetadata:
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    names = tuple(band.GetDescription() for band in bands)
    notes: list[str] = []
    sources = list(_sources(dataset, bands, names, path, notes))

    def first(key: str) -> Array | None:
        return next((values for source in sources if (values := _numbers(source, key)) is not None), None)

    wavelengths, widths = _wavelengths(sources)
    flags = first("bbl")
    good = np.ones(len(bands), bool) if flags is None else flags != 0
    good &= [not is_alpha(band) for band in bands]
    gain = np.array([band.GetScale() or 1.0 for band in bands])
    offset = np.array([band.GetOffset() or 0.0 for band in bands])
    if (gain == 1).all() and not offset.any():
        gains, offsets, factor = (
            first("data gain values"),
            first("data offset values"),
            first("reflectance scale factor"),
        )
        if gains is not None and (gains != 1).any():
            gain = np.where(np.isfinite(gains) & (gains != 0), gains, 1.0)
        elif factor is not None:
            gain = 1 / np.where(np.isfinite(factor) & (factor > 0), factor, 1.0)
        offset = offset if offsets is None else np.nan_to_num(offsets)
    nodata = np.array([band.GetNoDataValue() for band in bands], dtype=np.float64)
    if (ignored := first("data ignore value")) is not None:
        nodata = np.where(np.isnan(nodata), ignored, nodata)
    sensor = next((known for known in SENSORS if known.name == dataset.GetMetadataItem(_SENSOR_ITEM)), None)
    quantity = dataset.GetMetadataItem(_QUANTITY_ITEM)
    return BandMetadata(
        *(names, wavelengths, widths, good, gain, offset, nodata),
        notes=tuple(dict.fromkeys(notes)),
        sensor=sensor if sensor and set(names) <= set(sensor.bands) else None,
        scale_is_declared=bool(quantity or (gain != 1).any() or offset.any()),
        is_radiance=quantity == "radiance",
        is_result=bool(dataset.GetMetadataItem("ALMM_METHOD")) and wavelengths is None and names[0] != "band 1",
    )


def is_alpha(band: Any) -> bool:
    """GDAL tags the fourth of four Byte bands as alpha unasked, so the values must look like a mask too."""
    if band.GetColorInterpretation() != gdal.GCI_AlphaBand:
        return False
    values = band.ReadAsArray(buf_xsize=min(band.XSize, 64), buf_ysize=min(band.YSize, 64))
    return values is None or bool(np.isin(values, [0, values.max()]).mean() > 0.9)


def _sources(dataset: Any, bands: list[Any], names: Sequence[str], path: str, notes: list[str]) -> Iterator[Source]:
    """The most trustworthy first. Dataset items `Band_N` are never read: they go stale after a subset."""
    count = len(bands)
    yield _spread(sidecars.own_header(dataset), count, notes)
    for domain in ("", "ENVI"):
        yield _by_key([band.GetMetadata(domain) or {} for band in bands])
    for domain in ("ENVI", ""):
        yield _spread(dataset.GetMetadata(domain) or {}, count, notes)
    if dataset.GetDriver().ShortName != "ENVI":
        yield _spread(sidecars.header_items(path, dataset), count, notes)
    yield _spread(sidecars.dlr_items(path), count, notes)
    yield _spread(sidecars.stac_items(path), count, notes)
    found = [match if (match := _NUMBER_WITH_UNIT.search(name)) and _is_optical(match[2]) else None for name in names]
    yield {"wavelength": [m[1] if m else "" for m in found], "wavelength units": [m[2] if m else "" for m in found]}
    yield {"wavelength": _bare_wavelengths(names)}
    # Last, because GDAL rounds these to 1 nm.
    imagery = _by_key([band.GetMetadata("IMAGERY") or {} for band in bands])
    yield {
        "wavelength": imagery.get("central wavelength um", []),
        "fwhm": imagery.get("fwhm um", []),
        "wavelength units": ["um"] * count,
    }


def _bare_wavelengths(names: Sequence[str]) -> list[str]:
    """Numbers without a unit count only if every band has one, and they are wavelengths in nm or micrometres."""
    found = [_BARE_NUMBER.search(name.strip()) for name in names]
    texts = [match[1] or match[2] for match in found if match]
    values = np.array([float(text) for text in texts])
    if len(texts) < max(3, len(names)):
        return []
    in_nanometres = 300 <= values.min() < 1900 and values.max() <= 15_000 and np.ptp(values) > 100
    in_micrometres = 0.3 <= values.min() < 1.9 and values.max() <= 15 and (values % 1 > 0).mean() > 0.5
    return texts if in_nanometres or in_micrometres else []


def _is_optical(unit: str) -> bool:
    """In a band's name, `10 m` is a pixel size."""
    return is_known_unit(unit) and to_nanometres(np.ones(1), unit)[0] in (1, 1000)


def _key(name: str) -> str:
    key = name.lower().replace("_", " ")
    return {"wavelengths": "wavelength", "wavelength unit": "wavelength units"}.get(key, key)


def _by_key(items: Sequence[Mapping[str, str]]) -> Source:
    source: dict[str, list[str]] = {}
    for band, band_items in enumerate(items):
        for name, value in band_items.items():
            if _key(name) not in source:
                source[_key(name)] = [""] * len(items)
            source[_key(name)][band] = value
    return source


def _spread(items: Mapping[str, str], count: int, notes: list[str]) -> Source:
    """Items of a whole dataset as one text per band."""
    source = {}
    for name, value in items.items():
        key = _key(name)
        if key in ("wavelength units", "reflectance scale factor", "data ignore value"):
            source[key] = [value.strip("{} ")] * count
        elif key in ("wavelength", "fwhm", "bbl", "data gain values", "data offset values"):
            values = [item for item in split_list(value) if item]
            if len(values) == count:
                source[key] = values
            elif values:
                note = tr(
                    "The image's list of '{key}' has {length} values for {count} bands, so it is not used.",
                    key=key,
                    length=len(values),
                    count=count,
                )
                notes.append(note)
    return source


def _numbers(source: Source, key: str) -> Array | None:
    values = np.array([_number(text) for text in source.get(key, [])])
    return values if np.isfinite(values).any() else None


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _wavelengths(sources: Sequence[Source]) -> tuple[Array | None, Array | None]:
    wavelengths = widths = None
    chosen: tuple[Array, Sequence[str]] | None = None
    for source in sources:
        centres = _numbers(source, "wavelength")
        if centres is not None and (centres > 0).any():
            own = np.where(centres > 0, centres, np.nan), source.get("wavelength units") or [""] * len(centres)
            if not all(map(is_wavelength_unit, set(own[1]))):
                continue
            if chosen is None:
                chosen, wavelengths = own, _in_nanometres(own[0], *own)
        elif chosen is not None:
            own = chosen
        else:
            continue
        stated = _numbers(source, "fwhm")
        if widths is None and stated is not None and (stated > 0).any():
            widths = _in_nanometres(np.where(stated > 0, stated, np.nan), *own)
    return wavelengths, widths


def _in_nanometres(values: Array, centres: Array, units: Sequence[str]) -> Array:
    converted = np.full(len(values), np.nan)
    for unit in set(units):
        some = (np.array(units) == unit) & np.isfinite(centres)
        if some.any():
            converted[some] = to_nanometres(values[some], unit or None, centres[some])
    return converted
