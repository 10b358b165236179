"""An image that is ready to be unmixed: its usable bands, and a sample of its pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.library import Library
from ....common.sensors import Sensor
from ....common.translation import tr
from ....core.numerics.matrices import root_mean_square
from ....core.pixels.encoding import Encoding
from ....core.pixels.holes import interpolate_holes
from ....core.pixels.sampling import Sample
from ....core.pixels.source import PixelSource
from ....core.spectra.brightness import Levels
from .band_lists import format_bands

CLEAR_OF_ZERO = 500  # a stored number; where no measurement is lower, 0 is none


@dataclass(frozen=True)
class Image:
    """What is known before a pixel is read. The arrays have one value for each of the file's bands."""

    name: str
    source: PixelSource
    encoding: Encoding
    dtype: np.dtype[Any]  # of the stored numbers
    wavelengths: Array | None = None
    widths: Array | None = None
    good: Array | None = None
    band_names: tuple[str, ...] = ()
    names_are_given: bool = False  # by the user, so they do not merely count the bands
    sensor: Sensor | None = None
    band_keys: tuple[str, ...] = ()  # the sensor's names of the bands; "" for others
    guessed: Literal["order", "sensor"] | None = None  # of unnamed bands: their order alone, or their sensor too
    implied: Array | None = None  # (2, bands): the gain and the offset of the product that the bands' files name
    offset_is_known: bool = False  # it is declared, given or settled, even if as 0
    is_result: bool = False  # one of our own maps
    is_packed: bool = False  # its blocks have to be decoded whole
    from_file: bool = True  # arrays are often made up, so in them a constant above 0 is taken at its word

    @property
    def n_bands(self) -> int:
        return len(self.encoding.bands)


@dataclass(frozen=True)
class Scene:
    image: Image
    encoding: Encoding  # of the bands in use
    sample: Sample
    dropped: tuple[tuple[str, Array], ...] = ()  # the reason, and the bands

    @property
    def bands(self) -> Array:
        return self.encoding.bands

    @property
    def wavelengths(self) -> Array | None:
        return None if self.image.wavelengths is None else self.image.wavelengths[self.bands]

    @property
    def widths(self) -> Array | None:
        return None if self.image.widths is None else self.image.widths[self.bands]

    @property
    def has_layout(self) -> bool:
        """False for a plain list of pixels, whose order says nothing."""
        return min(self.image.source.shape) > 1

    @cached_property
    def has_holes(self) -> bool:
        """Whether any pixel of the sample lacks some of the bands."""
        return bool(np.isnan(self.sample.pixels.sum()))

    @cached_property
    def pixels(self) -> Array:
        """The sample without holes, (D, N)."""
        return without_holes(self.sample).pixels

    @cached_property
    def unit(self) -> float:
        return root_mean_square(self.sample.pixels)

    @cached_property
    def levels(self) -> Levels:
        return Levels.of(self.sample.pixels)

    @cached_property
    def darkest(self) -> Array:
        """Of each band, without a few stray pixels."""
        return np.quantile(self.pixels[:, :: self.pixels.size // 200_000 + 1], 0.002, axis=1)

    @cached_property
    def stored(self) -> Array:
        """The sample as the file holds it."""
        gain, offset, pixels = self.encoding.gain[:, None], self.encoding.offset[:, None], self.sample.pixels
        if (gain == 1).all() and not offset.any():
            return pixels
        stored = (pixels - offset) / gain
        return stored.astype(self.image.dtype).astype(float) if self.image.dtype.kind == "f" else np.round(stored)

    def rescaled(self, gain: Array | float, offset: Array | float) -> Scene:
        """With another gain and offset in place of the encoding's. Products that have an offset keep 0 for fill."""
        ones = np.ones(len(self.bands))
        scene = self.with_nodata(0) if np.all(offset / gain <= -CLEAR_OF_ZERO) else self
        return scene.encoded(replace(scene.encoding, gain=gain * ones, offset=offset * ones))

    def with_nodata(self, value: float) -> Scene:
        """For the bands that declare none."""
        declared = self.encoding.nodata
        return self.encoded(replace(self.encoding, nodata=np.where(np.isnan(declared), value, declared)))

    def encoded(self, encoding: Encoding) -> Scene:
        """With the same bands, read by another `encoding`."""
        pixels = replace(encoding, bands=np.arange(len(self.bands))).decode(self.stored)
        sample, valid = replace(self.sample, pixels=pixels), np.asarray(~np.isnan(pixels).all(axis=0))
        return replace(self, encoding=encoding, sample=sample if valid.all() else sample.take(valid)).demand_pixels()

    def keep_bands(self, keep: Array, reason: str) -> Scene:
        if keep.all():
            return self
        pixels = self.sample.pixels.T.compress(keep, axis=1).T
        sample = replace(self.sample, pixels=pixels)
        if keep.any():
            # Without the bands that set it apart, a pixel may turn out to be fill.
            fill = replace(Encoding.plain(len(pixels)), fill=self.encoding.fill).screen(pixels)[0]
            sample = sample.take(~fill) if fill.any() else sample
        return Scene(self.image, self.encoding.select(keep), sample, (*self.dropped, (reason, self.bands[~keep])))

    def demand_pixels(self) -> Scene:
        if not self.sample.pixels.size:
            raise AlmmError(
                tr(
                    "{file} has no valid pixel: each is nodata, masked, or fill (one value in every band). "
                    "Check the image, the mask and the area.",
                    file=self.image.name,
                )
            )
        return self

    def describe_bands(self) -> str:
        used = tr("Bands: {used} of {all} used", used=len(self.bands), all=self.image.n_bands)
        if self.wavelengths is not None:
            used += f" ({self.wavelengths.min():.0f}-{self.wavelengths.max():.0f} nm)"
        dropped = "; ".join(f"{format_bands(bands)} ({reason})" for reason, bands in self.dropped)
        return f"{used}." + (tr(" Left out: {bands}.", bands=dropped) if dropped else "")

    def as_library(self, spectra: Array, names: Sequence[str], classes: Sequence[str] | None = None) -> Library:
        """Spectra on the bands in use. Without wavelengths only position identifies a band, so all are kept."""
        if self.wavelengths is not None:
            return Library.from_array(spectra, names, classes, self.wavelengths, self.widths)
        return Library.from_array(self.on_all_bands(spectra), names, classes)

    def on_all_bands(self, spectra: Array) -> Array:
        spread = np.full((self.image.n_bands, spectra.shape[1]), np.nan)
        spread[self.bands] = spectra
        return spread


def without_holes(sample: Sample) -> Sample:
    """The whole pixels or, where those are few, all with their holes bridged. For statistics only."""
    missing = np.isnan(sample.pixels).sum(axis=0)
    if not missing.any():
        return sample
    if np.count_nonzero(missing == 0) >= len(missing) / 2:
        return sample.take(missing == 0)
    sample = sample.take(missing <= np.median(missing))
    pixels = interpolate_holes(sample.pixels)
    smoothed = None if sample.smoothed is None else np.where(np.isnan(sample.pixels), pixels, sample.smoothed)
    return Sample(pixels, sample.positions, smoothed)
