"""The bands of an imaging spectrometer, from the lists in its container."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from ....common.translation import tr
from ...units import to_nanometres
from ..band_metadata import BandMetadata
from .container import Container
from .product import Layer


def spectral_bands(
    container: Container,
    layer: Layer,
    wavelengths: Array | None,
    widths: Array | None = None,
    good: Array | None = None,
    *,
    gain: Array | float = 1.0,
    offset: Array | float = 0.0,
    fill: float = -9999.0,
    is_radiance: bool = False,
) -> BandMetadata:
    """`fill` serves where the layer declares none. Widths and flags of another length are not of these bands."""
    count = layer.n_bands
    if wavelengths is None or len(wavelengths) != count or not (wavelengths > 0).all():
        raise container.damaged(tr("it does not list a wavelength for each of its {count} bands", count=count))
    if not np.isfinite([*np.ravel(gain), *np.ravel(offset)]).all() or not np.all(gain):
        raise container.damaged(tr("it does not say how its numbers are scaled"))
    has_widths = widths is not None and len(widths) == count and (widths > 0).all()
    centres = to_nanometres(wavelengths, None)
    return BandMetadata(
        names=tuple(f"{centre:.1f} nm" for centre in centres),
        wavelengths=centres,
        widths=to_nanometres(widths, None, wavelengths) if has_widths and widths is not None else None,
        good=good != 0 if good is not None and len(good) == count else np.ones(count, bool),
        gain=np.zeros(count) + gain,
        offset=np.zeros(count) + offset,
        nodata=np.where(np.isnan(layer.nodata), fill, layer.nodata),
        scale_is_declared=True,
        is_radiance=is_radiance,
    )
