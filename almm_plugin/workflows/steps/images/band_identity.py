"""Gives an image without wavelengths those of its sensor."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from ....common.band_names import band_key
from ....common.errors import AlmmError
from ....common.options import Options
from ....common.parameters import SENSOR
from ....common.progress import Progress
from ....common.sensors import MSI, SENSORS, Sensor
from ....common.translation import tr
from .scene import Image, Scene
from .sensor_bands import (
    Keys,
    are_collection_2,
    keys_of,
    name_another_sensor,
    only_count,
    responses,
    say_band,
    sensor_in_file_name,
    sensor_of_bands,
    share_band_names,
    usual_bands,
)

_SAME_BAND = 40.0  # nm
_FEWEST_FOR_A_GUESS = 6  # four bands come as red, green, blue as often as the other way round


def identify_bands(image: Image, options: Options, progress: Progress) -> Image:
    """Wavelengths that the image has are kept, unless SENSOR contradicts them."""
    index = SENSOR.choices.index(options.use(SENSOR) if options.is_changed(SENSOR) else SENSOR.default)
    chosen = SENSORS[index - 1] if index else None
    sensor = chosen or image.sensor or _recognise(image)
    keys = None if sensor is None else _sensor_keys(image, sensor)
    is_guess = keys is None
    may_guess = chosen or (image.wavelengths is None and image.n_bands >= _FEWEST_FOR_A_GUESS)
    if sensor and is_guess and may_guess and not _has_other_names(image):
        keys = usual_bands(sensor, image.n_bands)
    if sensor is None or keys is None:
        _demand_no_wish(image, chosen)
        return image
    centres, widths = responses(sensor, keys)
    identified = replace(image, sensor=sensor, band_keys=tuple(keys))
    if image.wavelengths is not None:
        if not (np.abs(image.wavelengths - centres) > np.fmax(_SAME_BAND, widths / 2)).any():
            if image.implied is not None:
                _announce(image, sensor, keys, False, progress)
            return identified
        if not chosen:
            return image
        progress.warn(tr("The image's own wavelengths are not those of SENSOR, and are replaced."))
    _announce(image, sensor, keys, is_guess, progress)
    identified = replace(identified, wavelengths=centres, widths=widths)
    return replace(identified, guessed="order" if chosen else "sensor") if is_guess else identified


def warn_of_late_b8a(scene: Scene, progress: Progress) -> None:
    """Files that are stacked by name have B8A last. It is all but a copy of B7, which the other bands are not."""
    keys = [scene.image.band_keys[band] for band in scene.bands] if scene.image.guessed else []
    if {"B7", "B8A", "B12"} <= set(keys):
        edge, expected, last = (scene.pixels[keys.index(key)] for key in ("B7", "B8A", "B12"))
        if np.linalg.norm(last - edge) < np.linalg.norm(expected - edge) / 2:
            progress.warn(
                tr(
                    "The last band of {file} looks like B8A, and is taken as B12. If it is B8A, set WAVELENGTHS to "
                    "{names}.",
                    file=scene.image.name,
                    names=",".join(sorted(scene.image.band_keys, key=lambda key: key == "B8A")),
                )
            )


def _announce(image: Image, sensor: Sensor, keys: Keys, is_guess: bool, progress: Progress) -> None:
    said = {"sensor": sensor.name, "bands": ", ".join(key or "-" for key in keys)}
    if not is_guess:
        progress.info(tr("Sensor: {sensor}, with the bands {bands}. If that is wrong, set SENSOR.", **said))
        return
    is_contrary = not say_band(image.band_names) and any(
        own and key and own != key for own, key in zip(keys_of(image.band_names), keys)
    )
    (progress.warn if is_contrary else progress.info)(
        tr(
            "Sensor: {sensor}. The bands are unnamed or merely counted, and are taken as {bands}. If they are others, "
            "list their names in WAVELENGTHS.",
            **said,
        )
    )


def _recognise(image: Image) -> Sensor | None:
    """The file's name wins, unless a band is named that its sensor cannot have."""
    names, file = image.band_names, os.path.basename(image.name)
    by_bands, by_file = sensor_of_bands(names), sensor_in_file_name(file)
    if by_file is None:
        return None if name_another_sensor(file) and not image.names_are_given else by_bands
    if by_bands is None or share_band_names(by_bands, by_file):
        return by_file
    if MSI in (by_bands, by_file) and not are_collection_2(names) and not {"B8A", "B12"} & set(keys_of(names)):
        return None if by_bands == MSI else by_file  # Landsat's B8 is panchromatic, and seldom stacked
    return by_bands


def _has_other_names(image: Image) -> bool:
    """Names that identify nothing, as in a stack of dates, still rule out the usual stacks."""
    names = image.band_names
    return sum(map(bool, map(band_key, names))) > len(names) / 2 and not (only_count(names) or say_band(names))


def _sensor_keys(image: Image, sensor: Sensor) -> Keys | None:
    """None unless the bands are named as the sensor's."""
    names = image.band_names
    if only_count(names) and not (image.sensor or image.names_are_given):
        return None
    keys = [key if key in sensor.bands else "" for key in keys_of(names, sensor)]
    return keys if sum(map(bool, keys)) >= max(2, len(keys) / 3) else None


def _demand_no_wish(image: Image, chosen: Sensor | None) -> None:
    if chosen and image.wavelengths is None:
        raise AlmmError(
            tr(
                "It is not clear which bands of {sensor} the {count} bands of {file} are. List "
                "their names in WAVELENGTHS, as in B2,B3,B4, or use a file of one date.",
                file=image.name,
                count=image.n_bands,
                sensor=chosen.name,
            )
        )
    if image.names_are_given:
        raise AlmmError(tr("The band names in WAVELENGTHS do not tell the sensor. Set SENSOR too."))
