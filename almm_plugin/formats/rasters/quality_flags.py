"""Which pixels the quality layers of Landsat, Sentinel-2 and HLS call clear. Snow and water count as clear."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array

_LANDSAT_UNUSABLE = 0b11111  # fill, dilated cloud, cirrus, cloud, cloud shadow
_HLS_UNUSABLE = 0b1111  # cirrus, cloud, next to a cloud, cloud shadow; the fill value 255 has them all
_SCL_CLEAR = (2, 4, 5, 6, 7, 11)  # dark, vegetation, bare, water, unclassified, snow


def clear_by_qa_pixel(flags: Array) -> Array:
    return flags.astype(np.int64) & _LANDSAT_UNUSABLE == 0


def clear_by_scl(classes: Array) -> Array:
    return np.isin(classes, _SCL_CLEAR)


def clear_by_fmask(flags: Array) -> Array:
    return flags.astype(np.int64) & _HLS_UNUSABLE == 0
