"""What a stack or a mosaic that a user built has lost, and can get back from its sources and its bands' names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.band_names import band_key
from ...common.progress import checkpoint
from ...common.translation import tr
from ..gdal_calls import gdal
from .band_metadata import BandMetadata, read_band_metadata
from .file_layer import folder_of, join, stem_of
from .products.band_files import BandFile, recognise_band_file
from .xml_file import Element, parse_xml

_SOURCE_KINDS = ("SimpleSource", "ComplexSource", "AveragedSource", "NoDataFromMaskSource")
_MOST_TILES = 24  # of a mosaic; they stand for the rest
_DEEPEST = 4  # VRTs within VRTs
_SAME_BAND = 6.0  # nm; a spectrometer's bands drift a little between scenes


@dataclass(frozen=True)
class _Source:
    path: str
    bands: BandMetadata
    band: int  # from 0
    is_unchanged: bool  # the VRT passes its numbers on as they are

    @property
    def is_virtual(self) -> bool:
        return self.path.lower().endswith(".vrt")

    @property
    def name(self) -> str:
        """The band's own or, for a file of one band such as B02.tif, the file's."""
        own, stem = self.bands.names[self.band], stem_of(self.path)
        return stem if len(self.bands.names) == 1 and band_key(stem) and not self.bands.sensor else own

    @property
    def implied_offset(self) -> float | None:
        if self.bands.implied is not None:
            return float(self.bands.implied[1, self.band])
        file = recognise_band_file(self.path)
        return (file.offset or 0.0) if file else None


def read_stack_metadata(dataset: Any, path: str, depth: int = 0) -> BandMetadata:
    """The file's own metadata wins."""
    bands = read_band_metadata(dataset, path)
    if bands.sensor and bands.scale_is_declared:
        return bands
    is_virtual = dataset.GetDriver().ShortName == "VRT" and depth < _DEEPEST
    sources = _sources(dataset, path, depth) if is_virtual else []
    if sources and all(sources):
        bands = _inherit_scaling(_inherit_bands(bands, sources, path), sources, path)
        inner = [note for tiles in sources for tile in tiles if tile.is_virtual for note in tile.bands.notes]
        bands = replace(bands, notes=tuple(dict.fromkeys([*bands.notes, *inner])))
    if bands.sensor is None:
        files = [recognise_band_file(join(folder_of(path), name)) for name in bands.names]
        for band, tiles in enumerate(sources):
            files[band] = next(filter(None, (recognise_band_file(tile.path) for tile in tiles)), files[band])
        bands = _from_band_files(bands, files)
    return bands


def _sources(dataset: Any, path: str, depth: int) -> list[list[_Source]]:
    """For each band, those that fill it."""
    root, opened = parse_xml(dataset.GetMetadata("xml:VRT")[0], path), {}

    def source(file: Element, band: float, is_unchanged: bool) -> list[_Source]:
        name = join(folder_of(path), file.text()) if file.attribute("relativeToVRT") == "1" else file.text()
        if name not in opened:
            checkpoint()
            inner = gdal.OpenEx(name, gdal.OF_RASTER) if gdal.IdentifyDriver(name) else None
            opened[name] = read_stack_metadata(inner, name, depth + 1) if inner and inner.RasterCount else None
        found = opened[name]
        return [_Source(name, found, int(band) - 1, is_unchanged)] if found and 1 <= band <= len(found.names) else []

    if warped := root.all("SourceDataset"):
        numbers = {item.attribute("dst"): item.attribute("src") for item in root.all("BandMapping")}
        own = (numbers.get(str(number + 1), "") for number in range(dataset.RasterCount))
        return [source(warped[0], int(number), True) if number.isdigit() else [] for number in own]
    sources = []
    for band in root.all("VRTRasterBand")[: dataset.RasterCount]:
        tiles = [] if band.text("PixelFunctionType") else [tile for kind in _SOURCE_KINDS for tile in band.all(kind)]
        sources.append(
            [
                found
                for tile in tiles[:: len(tiles) // _MOST_TILES + 1]
                for file in tile.all("SourceFilename")
                for found in source(file, tile.number("SourceBand"), _passes_unchanged(tile))
            ]
        )
    return sources if len(sources) == dataset.RasterCount else []


def _passes_unchanged(tile: Element) -> bool:
    is_linear = not (tile.text("LUT") or tile.text("Exponent"))
    return is_linear and tile.text("ScaleRatio") in ("", "1") and tile.text("ScaleOffset") in ("", "0")


def _per_band(sources: Sequence[Sequence[_Source]], item: str) -> list[Array]:
    """For each band, the value that each of its sources has, or NaN."""
    return [
        np.array([np.nan if (values := getattr(tile.bands, item)) is None else values[tile.band] for tile in tiles])
        for tiles in sources
    ]


def _inherit_bands(bands: BandMetadata, sources: Sequence[Sequence[_Source]], path: str) -> BandMetadata:
    names = tuple(own or tiles[0].name for own, tiles in zip(bands.names, sources))
    bands = replace(bands, names=names if len(set(names)) == len(names) else bands.names)
    centres = _per_band(sources, "wavelengths")
    if any(np.fmax.reduce(values) - np.fmin.reduce(values) > max(_SAME_BAND, 0.01 * values[0]) for values in centres):
        note = tr("The sources of {file} have different wavelengths in one band. Unmix them one by one.", file=path)
        return replace(bands, notes=(*bands.notes, note))
    wavelengths, widths = (
        np.array([np.fmin.reduce(one) for one in item]) for item in (centres, _per_band(sources, "widths"))
    )
    if bands.wavelengths is not None or np.isnan(wavelengths).all():
        return bands
    sensors = {tile.bands.sensor and tile.bands.sensor.name for tiles in sources for tile in tiles}
    return replace(
        bands,
        wavelengths=wavelengths,
        widths=None if np.isnan(widths).all() else widths,
        good=bands.good & [values.all() for values in _per_band(sources, "good")],
        sensor=sources[0][0].bands.sensor if len(sensors) == 1 else None,
    )


def _inherit_scaling(bands: BandMetadata, sources: Sequence[Sequence[_Source]], path: str) -> BandMetadata:
    if not all(tile.is_unchanged for tiles in sources for tile in tiles):
        return bands
    gains, offsets = _per_band(sources, "gain"), _per_band(sources, "offset")
    implied = [{tile.implied_offset for tile in tiles} - {None} for tiles in sources]
    if any(len(set(values)) > 1 for values in (*gains, *offsets)) or any(len(values) > 1 for values in implied):
        note = tr(
            "By their names or metadata, the sources of {file} differ in scale or offset. A VRT has only one for each "
            "band, so part of it is misread. Unmix them one by one.",
            file=path,
        )
        return replace(bands, notes=(*bands.notes, note))
    gain, offset = (np.array([values[0] for values in item]) for item in (gains, offsets))
    if not bands.scale_is_declared and ((gain != 1).any() or offset.any()):
        return replace(bands, gain=gain, offset=offset, scale_is_declared=True)
    inner = [(tiles[0].bands.implied, tiles[0].band) for tiles in sources]
    if all(scaling is not None for scaling, _ in inner):
        return replace(
            bands, implied=np.column_stack([scaling[:, band] for scaling, band in inner if scaling is not None])
        )
    return bands


def _from_band_files(bands: BandMetadata, files: Sequence[BandFile | None]) -> BandMetadata:
    """Bands from other files, such as a quality layer, get no wavelength and are left out."""
    known = [file for file in files if file]
    if len(known) < min(2, len(files)) or len({(file.sensor.name, file.band) for file in known}) < len(known):
        return bands
    if any(file.sensor != known[0].sensor for file in known):
        return bands
    centres, widths = np.array([file.response if file else (np.nan, np.nan) for file in files], float).T
    implied = np.array([(file.gain or 1, file.offset or 0) if file else (1, 0) for file in files], float).T
    notes = bands.notes
    if not any(file.is_surface for file in known):
        notes += (
            tr(
                "The bands are named as those of a Level-1 product, whose values are those at the top of the "
                "atmosphere. If so, a library of surface reflectance does not fit them: take the endmembers from the "
                "image, or use Level 2."
            ),
        )
    return replace(
        bands,
        names=tuple(file.band if file else "" for file in files),
        wavelengths=centres if bands.wavelengths is None else bands.wavelengths,
        widths=widths if bands.wavelengths is None else bands.widths,
        sensor=known[0].sensor,
        implied=implied,
        notes=notes,
    )
