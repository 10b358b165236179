"""Brings a library's spectra to other bands: by wavelength, by band name, or else by position."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.band_names import band_order
from ...common.errors import AlmmError
from ...common.library import Library, SpectrumGroup
from ...common.progress import Progress, checkpoint
from ...common.sensors import MSI, Sensor
from ...common.translation import tr
from ...core.spectra.resampling import pair_broad_bands, resample
from .images.scene import Scene
from .images.sensor_bands import (
    are_collection_2,
    keys_of,
    only_count,
    responses,
    say_band,
    sensor_of_bands,
    share_band_names,
)


@dataclass(frozen=True)
class BandSet:
    """The bands to bring spectra to: `used` (0-based) among `count`, with wavelengths and widths for the used ones."""

    name: str
    count: int
    used: Array
    wavelengths: Array | None
    widths: Array | None
    subsets: tuple[Array, ...] = ()  # other band lists that spectra without wavelengths may follow
    names: tuple[str, ...] = ()  # of all `count` bands
    sensor: Sensor | None = None
    sensor_is_guessed: bool = False  # from the file's name and the number of bands alone

    @classmethod
    def of(cls, scene: Scene) -> BandSet:
        image = scene.image
        left, subsets = np.arange(image.n_bands), []
        for _, bands in scene.dropped:
            subsets += [np.setdiff1d(np.arange(image.n_bands), bands), left := np.setdiff1d(left, bands)]
        named = image.band_keys or image.band_names, image.sensor, image.guessed == "sensor"
        return cls(image.name, image.n_bands, scene.bands, scene.wavelengths, scene.widths, tuple(subsets), *named)

    @classmethod
    def of_library(cls, library: Library) -> BandSet:
        """The bands that most of its spectra have."""
        group = max(library.groups, key=lambda group: len(group.positions))
        count, names = len(group.values), group.band_names or ()
        sensor, axes = sensor_of_bands(names), (group.wavelengths, group.widths)
        if sensor and group.wavelengths is None:
            axes = responses(sensor, keys_of(names, sensor))
        return cls(library.source, count, np.arange(count), *axes, names=names, sensor=sensor)


def on_bands(library: Library, bands: BandSet, progress: Progress | None = None) -> Array:
    """The library's values (used bands, spectra), NaN where a spectrum does not cover a band."""
    values, notes = np.empty((len(bands.used), len(library.names))), {}
    for group in library.groups:
        checkpoint()
        pairing = _against_a_guess(group, bands)
        if not pairing and group.wavelengths is not None and bands.wavelengths is not None:
            values[:, group.positions] = resample(group.values, group.wavelengths, bands.wavelengths, bands.widths)
            continue
        rows, note, is_doubtful = (
            pairing or _by_name(group, bands) or _by_sensor(group, bands) or _by_position(group, bands, library)
        )
        values[:, group.positions] = np.where(rows[:, None] < 0, np.nan, group.values[rows])
        notes[note] = is_doubtful
    for note, is_doubtful in notes.items():
        if progress:
            (progress.warn if is_doubtful else progress.info)(note)
    values[np.isinf(values)] = np.nan
    return values


Pairing = tuple[Array, str, bool]  # the group's row for each used band or -1, a note, and whether that is a warning


def _against_a_guess(group: SpectrumGroup, bands: BandSet) -> Pairing | None:
    """A library with as many bands as the image was likely made for it, which counts for more than a file's name."""
    if not bands.sensor_is_guessed or group.wavelengths is None or len(group.values) != bands.count:
        return None
    nearest = np.abs(np.nan_to_num(group.wavelengths)[:, None] - bands.wavelengths).argmin(axis=0)
    if (nearest == bands.used).all():
        return None
    note = tr(
        "The library has as many bands as the image, but not those that the image's name suggests. They are matched by "
        "position. If that is wrong, set SENSOR, or list the image's band names in WAVELENGTHS."
    )
    return bands.used, note, True


def _by_name(group: SpectrumGroup, bands: BandSet) -> Pairing | None:
    names = group.band_names or ()
    sensor = sensor_of_bands(names)
    if not (names and bands.names) or (sensor and bands.sensor and not share_band_names(sensor, bands.sensor)):
        return None  # B5 is near infrared to one sensor, and the red edge to another
    if are_collection_2(names) and bands.sensor and share_band_names(bands.sensor, MSI):
        return None
    theirs, ours = (keys_of(side, bands.sensor or sensor) for side in (names, bands.names))
    are_alike = set(theirs) - {""} == set(ours) - {""}
    may_count = only_count(names) and (say_band(names) or not are_alike)
    if may_count and len(names) in (bands.count, *map(len, bands.subsets)):
        return None
    if len(names) == bands.count and only_count(bands.names) and not bands.sensor and not are_alike:
        return None
    rows = np.array([theirs.index(ours[band]) if ours[band] and ours[band] in theirs else -1 for band in bands.used])
    if np.count_nonzero(rows >= 0) < max(2, min(len(names), len(rows)) / 2):
        return None
    if are_alike or (sensor and bands.sensor) or not any(key.startswith("B") for key in keys_of(names)):
        return rows, tr("The bands of the image and the library are paired by name."), False
    note = tr(
        "The library and the image name different sets of bands. They are paired by name, which is right only if both "
        "come from one sensor. If they do not, give the library its wavelengths."
    )
    return rows, note, True


def _by_sensor(group: SpectrumGroup, bands: BandSet) -> Pairing | None:
    names = group.band_names or ()
    sensor = sensor_of_bands(names)
    if sensor is None or bands.wavelengths is None:
        return None
    centres, widths = responses(sensor, keys_of(names, sensor))
    if bands.widths is not None:  # the wider band of a pair decides
        widths = np.fmax(
            widths, bands.widths[np.abs(np.nan_to_num(centres)[:, None] - bands.wavelengths).argmin(axis=1)]
        )
    theirs, ours = pair_broad_bands(centres, widths, bands.wavelengths)
    if len(ours) < len(bands.used) and len(names) == bands.count and not bands.sensor:
        return None  # then the names were not that sensor's after all
    rows = np.full(len(bands.used), -1)
    rows[ours] = theirs
    if bands.sensor and not share_band_names(sensor, bands.sensor):
        note = tr(
            "The library has the bands of {own}, and the image those of {other}. They are paired by wavelength, which "
            "is only roughly right. Field spectra, or spectra from this image, fit better.",
            own=sensor.name,
            other=bands.sensor.name,
        )
        return rows, note, True
    note = tr("The library's bands are taken as those of {sensor}, and paired by wavelength.", sensor=sensor.name)
    return rows, note, False


def _by_position(group: SpectrumGroup, bands: BandSet, library: Library) -> Pairing:
    order = np.array(band_order(group.band_names)) if group.band_names else np.arange(len(group.values))
    for subset in (np.arange(bands.count), *bands.subsets):
        if len(order) != len(subset):
            continue
        rows = order[np.searchsorted(subset, bands.used)]
        if (np.diff(order) > 0).all():
            return rows, tr("The image or the library has no wavelengths, so bands are matched by position."), False
        note = tr(
            "The library's bands are not in the order of their numbers, and the image does not name its own. They are "
            "taken to rise, with B8A after B8. If the image has another order, list its band names in WAVELENGTHS."
        )
        return rows, note, True
    said = {"library": library.source, "own": len(order), "image": bands.name, "other": bands.count}
    if bands.wavelengths is None:
        raise AlmmError(
            tr(
                "{library} has {own} bands and {image} has {other}, and {image} has no wavelengths to match them by. "
                "Set SENSOR or WAVELENGTHS, or use spectra with the same bands.",
                **said,
            )
        )
    raise AlmmError(
        tr(
            "{library} has {own} bands and {image} has {other}, and {library} has no wavelengths to match them by. "
            "Add its wavelengths, or use spectra with the same bands.",
            **said,
        )
    )
