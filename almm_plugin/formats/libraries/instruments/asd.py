"""ASD's binary files: a header, the target's counts, and from version 2 those of the white reference."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ....common.arrays import Array
from ....common.translation import tr
from ... import limits
from ...disk_files import check_size
from ..spectra import Spectra, check_counts
from .measurement import cut_off, measurement, no_reflectance, no_white_reference

_SIGNATURE = re.compile(r"(?:ASD|as[2-9]).{0,480}\0", re.DOTALL)
_HEADER = np.dtype(
    {
        "names": ["version", "comment", "quantity", "first", "step", "format", "channels"],
        "formats": ["S3", "S157", "u1", "<f4", "<f4", "u1", "<u2"],
        "offsets": [0, 3, 186, 191, 195, 199, 204],
        "itemsize": 484,
    }
)
_REFERENCE_HEADER = np.dtype([("taken", "<i2"), ("times", "V16"), ("description_length", "<u2")])
_VALUE_TYPES = {0: "<f4", 1: "<i4", 2: "<f8"}
_RAW, _REFLECTANCE, _RADIANCE, _IRRADIANCE, _TRANSMITTANCE = 0, 1, 2, 4, 6
_BRIGHTEST = 2.0  # of a reflectance; counts run to tens of thousands


def is_asd(start: str) -> bool:
    return _SIGNATURE.match(start) is not None


def read_asd(path: Path) -> Spectra:
    check_size(path, limits.MAX_SPECTRUM_BYTES)
    content = path.read_bytes()

    def take(dtype: np.dtype[np.generic], count: int, offset: int) -> Array:
        if offset + count * dtype.itemsize > len(content):
            raise cut_off(path)
        return np.frombuffer(content, dtype, count, offset)

    header = take(_HEADER, 1, 0)[0]
    channels = int(header["channels"])
    if header["format"] not in _VALUE_TYPES or channels < 2 or not header["step"] > 0:
        raise cut_off(path)
    check_counts(path, 1, channels)
    dtype = np.dtype(_VALUE_TYPES[header["format"]])
    target = take(dtype, channels, _HEADER.itemsize)
    _check_quantity(path, header["quantity"])
    if header["version"] == b"ASD":  # version 1 stores what the screen showed
        reflectance = target.astype(np.float64)
        if header["quantity"] != _REFLECTANCE or np.mean(reflectance > _BRIGHTEST) > 0.5:
            raise no_white_reference(path)
    else:
        offset = _HEADER.itemsize + target.nbytes
        about = take(_REFERENCE_HEADER, 1, offset)[0]
        if about["taken"] == 0:  # the reference's block is filled all the same
            raise no_white_reference(path)
        if abs(int(about["taken"])) != 1:
            raise cut_off(path)
        reference = take(dtype, channels, offset + _REFERENCE_HEADER.itemsize + int(about["description_length"]))
        reflectance = np.where(reference > 0, target.astype(np.float64) / reference, np.nan)
    # By way of text, a step of 1.4 nm does not become 1.39999998.
    first, step = (float(str(header[key])) for key in ("first", "step"))
    comment = header["comment"].partition(b"\0")[0].decode("cp1252", "replace")
    return measurement(path, first + step * np.arange(channels), reflectance, comment)


def _check_quantity(path: Path, quantity: int) -> None:
    if quantity not in (_RAW, _REFLECTANCE, _RADIANCE):
        causes = {_IRRADIANCE: tr("it measures irradiance"), _TRANSMITTANCE: tr("it measures transmittance")}
        raise no_reflectance(path, causes.get(quantity, tr("it measures another quantity")))
