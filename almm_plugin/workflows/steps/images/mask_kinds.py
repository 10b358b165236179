"""What the values of a mask mean."""

from __future__ import annotations

import re

import numpy as np

from ....common.arrays import Array
from ....common.progress import Progress
from ....common.translation import tr
from ....formats.rasters.quality_flags import clear_by_fmask, clear_by_qa_pixel, clear_by_scl

_BY_FLAGS = {"qa_pixel": clear_by_qa_pixel, "scl": clear_by_scl, "fmask": clear_by_fmask}
_NAMES = {"qa_pixel": "qa.?pixel", "scl": "scl|scene.?classification", "fmask": "fmask"}
_YES_AND_NO = (0, 1, 255)
_LOWEST_QA_PIXEL = 0b0101_0100_0000  # even a clear pixel has a low confidence of cloud and of shadow
_NAMES_CLOUDS = re.compile(r"(?<!no)(?<!no.)(?<!non.)cloud(?!s?.?(free|less))|cldprb|qa60|fmask", re.IGNORECASE)
_CLASSIC_FMASK = (0, 1, 2, 3, 4, 255)


def kept_by(kind: str, values: Array) -> Array:
    """Which pixels a mask of `kind` keeps. NaN is never kept."""
    known, numbers = values == values, np.nan_to_num(values)
    if kind in _BY_FLAGS:
        return known & _BY_FLAGS[kind](numbers)
    return known & (numbers == 0 if kind == "zero" else numbers != 0)


def kind_in_name(name: str) -> str | None:
    patterns = {kind: rf"(?<![a-z])({pattern})(?![a-z])" for kind, pattern in _NAMES.items()}
    return next((kind for kind, pattern in patterns.items() if re.search(pattern, name.lower())), None)


def recognise_kind(name: str, values: Array, source: str, progress: Progress) -> str:
    """From the name of its file or band, and from some of its `values`. A doubt draws a warning."""
    distinct = np.unique(values[np.isfinite(values)])
    kind, codes = _likely_kind(name, distinct), distinct[distinct != 0]
    has_codes = len(codes) > 1 and not (codes % 1).any() and not np.isin(codes, _YES_AND_NO).all()
    if kind == "fmask" and np.isin(distinct, _CLASSIC_FMASK).all():
        progress.warn(
            tr(
                "{mask} is read as the Fmask of HLS. If it holds the classes 0 to 4 of the Fmask program, that leaves "
                "out water and snow too. To keep them, give a mask of 0 and 1; otherwise set MASK_KIND.",
                mask=source,
            )
        )
    elif kind == "nonzero" and has_codes:
        progress.warn(
            tr(
                "{mask} holds several codes, and all but 0 are kept. If they are quality flags or mark clouds, set "
                "MASK_KIND. Setting it to keep non-zero ends this warning.",
                mask=source,
            )
        )
    elif kind == "nonzero" and _NAMES_CLOUDS.search(name) and kept_by(kind, values).mean() < 0.5:
        progress.warn(
            tr(
                "{mask} leaves out most of the image. If it marks the clouds and not the clear pixels, set MASK_KIND "
                "to keep zero.",
                mask=source,
            )
        )
    return kind


def _likely_kind(name: str, values: Array) -> str:
    if (values % 1).any() or np.isin(values, _YES_AND_NO).all():  # made from flags, whatever it is still called
        return "nonzero"
    flags = values[values > 1].astype(np.int64)
    # Bit 6 says clear, which is to say neither cloud (3) nor dilated cloud (1).
    is_landsat = len(flags) and flags.min() >= _LOWEST_QA_PIXEL and ((flags & 0b1010 == 0) == (flags & 64 > 0)).all()
    return kind_in_name(name) or ("qa_pixel" if is_landsat else "nonzero")


def describe_kind(kind: str) -> str:
    return {
        "nonzero": tr("pixels that are not 0 are kept"),
        "zero": tr("pixels that are 0 are kept"),
        "qa_pixel": tr("read as Landsat's QA_PIXEL"),
        "scl": tr("read as Sentinel-2's SCL"),
        "fmask": tr("read as the Fmask of HLS"),
    }[kind]
