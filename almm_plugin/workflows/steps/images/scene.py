"""An image that is ready to be unmixed: its usable bands, and a sample of its pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.library import Library
from ....common.progress import Progress
from ....common.translation import tr
from ....core.numerics.matrices import root_mean_square
from ....core.pixels.encoding import HUGE, Encoding
from ....core.pixels.holes import interpolate_holes
from ....core.pixels.sampling import Sample, Sampler
from ....core.pixels.source import PixelSource
from ..options import SceneOptions
from .band_lists import format_bands, parse_bands

_SAMPLE_SIZE = 10_000
_SAMPLE_VALUES = 5_000_000  # fewer pixels are drawn from images of very many bands
_EMIT_GAP_VALUE = -0.01
_PIXELS_FOR_CONSTANT = 20


@dataclass(frozen=True)
class Image:
    """What is known before a pixel is read. The arrays have one value for each of the file's bands."""

    name: str
    source: PixelSource
    encoding: Encoding
    wavelengths: Array | None = None
    widths: Array | None = None
    good: Array | None = None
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
    def pixels(self) -> Array:
        """The sample without holes, (D, N)."""
        return without_holes(self.sample).pixels

    @cached_property
    def unit(self) -> float:
        return root_mean_square(self.sample.pixels)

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
                    "Check the image and the mask.",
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


def open_scene(image: Image, options: SceneOptions, progress: Progress) -> Scene:
    """Leave out the bands that are excluded, bad or empty, and draw the sample."""
    scene = Scene(image, image.encoding, Sample(np.zeros((image.n_bands, 0)), np.zeros(0, np.int64)))
    if image.good is not None:
        scene = scene.keep_bands(image.good, tr("marked bad"))
    if scene.wavelengths is not None:
        scene = scene.keep_bands(np.isfinite(scene.wavelengths), tr("no wavelength"))
    excluded = parse_bands(options.exclude_bands, image.n_bands, image.wavelengths)
    scene = scene.keep_bands(~excluded[scene.bands], tr("excluded"))
    if not len(scene.bands):
        raise AlmmError(tr("{file} has no band left: all are excluded or marked bad. Exclude fewer.", file=image.name))
    size = min(_SAMPLE_SIZE, max(2000, _SAMPLE_VALUES // len(scene.bands)))

    def sampled(scene: Scene) -> Scene:
        sample = Sampler(image.source, scene.encoding, size, options.seed, options.threads).draw(progress)
        return replace(scene, sample=sample).demand_pixels()

    scene = sampled(scene)
    drawn = len(scene.sample.positions)
    lowest, highest = np.fmin.reduce(scene.sample.pixels, axis=1), np.fmax.reduce(scene.sample.pixels, axis=1)
    if not 1 / HUGE < np.nanmax(np.abs([lowest, highest])) < HUGE:
        raise AlmmError(
            tr("The values of {file} are absurdly large or small. Check its scale and offset.", file=image.name)
        )
    empty = np.isnan(lowest)
    constant = (lowest == highest) & (image.from_file | (lowest <= 0))
    if drawn < _PIXELS_FOR_CONSTANT or constant.sum() > (~empty).sum() / 2:
        constant &= np.isclose(lowest, _EMIT_GAP_VALUE)
    scene = scene.keep_bands(~empty, tr("empty")).keep_bands(~constant[~empty], tr("constant"))
    return scene if len(scene.sample.positions) > drawn / 2 or not len(scene.bands) else sampled(scene)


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
