"""Gives an image without wavelengths those of its sensor."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from ....common.errors import AlmmError
from ....common.options import Options
from ....common.parameters import SENSOR
from ....common.progress import Progress
from ....common.sensors import SENSORS, Sensor
from ....common.translation import tr
from .scene import Image
from .sensor_bands import (
    Keys,
    keys_of,
    only_count,
    responses,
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
    if sensor and is_guess and (chosen or (image.wavelengths is None and image.n_bands >= _FEWEST_FOR_A_GUESS)):
        keys = usual_bands(sensor, image.n_bands)
    if sensor is None or keys is None:
        _demand_no_wish(image, chosen)
        return image
    centres, widths = responses(sensor, keys)
    if image.wavelengths is not None:
        if not (np.abs(image.wavelengths - centres) > np.fmax(_SAME_BAND, widths / 2)).any():
            return replace(image, sensor=sensor, band_keys=tuple(keys))
        if not chosen:
            return image
        progress.warn(tr("The image's own wavelengths are not those of SENSOR, and are replaced."))
    said = {"sensor": sensor.name, "bands": ", ".join(key or "-" for key in keys)}
    if is_guess:
        text = tr(
            "Sensor: {sensor}. The bands have no names, and are taken as {bands}. If their order is another, list "
            "their names in WAVELENGTHS.",
            **said,
        )
    else:
        text = tr("Sensor: {sensor}, with the bands {bands}. If that is wrong, set SENSOR.", **said)
    progress.info(text)
    return replace(image, wavelengths=centres, widths=widths, sensor=sensor, band_keys=tuple(keys))


def _recognise(image: Image) -> Sensor | None:
    by_bands, by_file = sensor_of_bands(image.band_names), sensor_in_file_name(os.path.basename(image.name))
    return by_file if by_file and (by_bands is None or share_band_names(by_bands, by_file)) else by_bands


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
                "{file} has {count} bands without names, so it is not clear which bands of {sensor} they are. List "
                "their names in WAVELENGTHS, as in B2,B3,B4.",
                file=image.name,
                count=image.n_bands,
                sensor=chosen.name,
            )
        )
    if image.names_are_given:
        raise AlmmError(tr("The band names in WAVELENGTHS do not tell the sensor. Set SENSOR too."))
