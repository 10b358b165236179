"""A mask file on an image's grid, and what the log says of it."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

import numpy as np

from ....common.arrays import Array
from ....common.progress import Progress
from ....common.translation import tr
from ....common.windows import Window
from ....formats.rasters.aligned import AlignedRaster
from ....formats.rasters.cube import Cube
from ....formats.rasters.raster import Raster
from .mask_kinds import describe_kind, kept_by, kind_in_name, recognise_kind

_SURVEY_VALUES, _SURVEY_STRIPS = 2**20, 48


@dataclass(frozen=True)
class RasterMask:
    aligned: AlignedRaster
    band: int
    kind: str

    def values(self, window: Window) -> Array:
        values = self.aligned.read(window)[self.band]
        # A map of clouds is often saved with 0 as its nodata, so that the clear part is transparent.
        zero_is_clear = self.kind in ("zero", "fmask") and self.aligned.raster.nodata[self.band] == 0
        return np.nan_to_num(values) if zero_is_clear else values

    def read(self, window: Window) -> Array:
        """Which pixels to keep."""
        return kept_by(self.kind, self.values(window))


def open_mask(raster: Raster, image: Cube, kind: str, progress: Progress) -> RasterMask:
    """Of several bands the first is used, unless another is named as a quality layer."""
    names, is_automatic = raster.bands.names, kind == "automatic"
    named = (
        band for band, name in enumerate(names) if kind_in_name(name) and (is_automatic or kind_in_name(name) == kind)
    )
    mask = RasterMask(AlignedRaster(raster, image.grid), next(named, 0), kind)
    if mask.aligned.is_warped:
        progress.info(tr("The mask is warped to the image's grid."))
    strips, surveyed = _survey(image.shape, raster.n_bands), []
    for strip in strips:
        progress.check()
        surveyed.append(mask.values(strip))
    values = np.concatenate(surveyed)
    if is_automatic:
        name = f"{names[mask.band]} {os.path.basename(raster.path)}"
        mask = replace(mask, kind=recognise_kind(name, values, raster.path, progress))
    share = 1 - float(kept_by(mask.kind, values).mean())
    said = {"kind": describe_kind(mask.kind), "share": 100 * share}
    if len(values) == image.shape[0] * image.shape[1]:
        progress.info(tr("Mask: {kind}. It leaves out {share:.1f} % of the image.", **said))
    else:
        progress.info(tr("Mask: {kind}. It leaves out about {share:.0f} % of the image.", **said))
    return mask


def _survey(shape: tuple[int, int], n_bands: int) -> list[Window]:
    """All of a small image, and strips spread over a large one."""
    rows = max(1, _SURVEY_VALUES // n_bands // shape[1])
    if rows >= shape[0]:
        return [Window(0, 0, *shape)]
    count = min(_SURVEY_STRIPS, shape[0])
    height = max(1, rows // count)
    return [Window(int((index + 0.5) / count * (shape[0] - height)), 0, height, shape[1]) for index in range(count)]
