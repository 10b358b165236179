"""Brings spectra from one set of wavelengths to another, without extrapolating or bridging wide gaps."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array

SAME_WAVELENGTH = 0.06  # nm; what writing with fewer digits does
_ROUNDED_WAVELENGTH = 0.51  # nm
_SAME_BROAD_BAND = 15.0  # nm; catalogues differ by this much on the centres of multispectral bands
_NARROW_GAP, _WIDE_GAP = 25.0, 60.0  # nm; between them, the spacing nearby decides
_COVERAGE = 0.8  # of a band's response
_SIGMA_PER_FWHM = 1 / np.sqrt(8 * np.log(2))


def pair_bands(first: Array, second: Array, tolerance: Array | float) -> tuple[Array, Array]:
    """Indices into `first` (rising) and `second` of bands at the same wavelength. Repeats pair off in order."""
    order = np.argsort(second, kind="stable")
    low = np.searchsorted(second[order], first - tolerance, "left")
    high = np.searchsorted(second[order], first + tolerance, "right")
    candidates = sorted(
        (abs(first[i] - second[j]), i, j) for i in np.flatnonzero(np.isfinite(first)) for j in order[low[i] : high[i]]
    )
    pairs: dict[int, int] = {}
    taken = set()
    for _, i, j in candidates:
        if i not in pairs and j not in taken:
            pairs[int(i)] = j
            taken.add(j)
    indices = np.array(sorted(pairs.items()), dtype=np.intp).reshape(-1, 2)
    return indices[:, 0], indices[:, 1]


def pair_broad_bands(centres: Array, widths: Array | None, others: Array) -> tuple[Array, Array]:
    """Like `pair_bands`, for multispectral bands: one pairs with the nearest of `others` that lies within it."""
    return pair_bands(centres, others, _SAME_BROAD_BAND if widths is None else np.fmax(_SAME_BROAD_BAND, widths / 2))


def resample(values: Array, wavelengths: Array, centres: Array, widths: Array | None = None) -> Array:
    """`values` (d, n) at `wavelengths`, on the bands at `centres`. NaN where a spectrum does not cover a band."""
    return Resampler(wavelengths, centres, widths)(values)


class Resampler:
    """A Gaussian response where a band's width is known and the spectra are finer; otherwise straight lines."""

    def __init__(self, wavelengths: Array, centres: Array, widths: Array | None) -> None:
        self._n_bands = len(centres)
        self._responses: dict[int, tuple[Array, Array, float]] = {}  # band: samples, weights, least total weight
        known = np.flatnonzero(np.isfinite(wavelengths))
        self._order = known[np.argsort(wavelengths[known], kind="stable")]
        self._axis = wavelengths[self._order]
        if not len(known) or not np.isfinite(centres).any():
            return
        self._gaps = np.diff(self._axis)
        self._bridged = _bridgeable(self._axis)
        spans = np.where(self._bridged, self._gaps, 0)
        self._cells = (np.append(spans, 0) + np.append(0, spans)) / 2

        bands, samples = pair_bands(centres, wavelengths, SAME_WAVELENGTH)
        in_range = np.count_nonzero((wavelengths >= np.nanmin(centres) - 1) & (wavelengths <= np.nanmax(centres) + 1))
        # Spectra that were taken with these very bands must not be blurred a second time.
        if len(bands) >= 0.8 * in_range:
            self._responses = {band: (np.array([sample]), np.ones(1), 1.0) for band, sample in zip(bands, samples)}
        for band in np.flatnonzero(np.isfinite(centres)):
            if band not in self._responses:
                response = self._response(centres[band], np.nan if widths is None else widths[band])
                if response is not None:
                    self._responses[int(band)] = response
        for band, sample in zip(*pair_broad_bands(centres, widths, self._axis)):
            spacing = np.sort(np.abs(centres - centres[band]))[1:2]
            if band not in self._responses and not self._cells[sample] and not (spacing < _NARROW_GAP).any():
                self._responses[band] = self._order[[sample]], np.ones(1), 1.0

    def __call__(self, values: Array) -> Array:
        result = np.full((self._n_bands, values.shape[1]), np.nan)
        for band, (samples, weights, least) in self._responses.items():
            near = values[samples]
            present = np.isfinite(near)
            total = weights @ present
            covered = total >= least - 1e-9
            result[band, covered] = (weights @ np.where(present, near, 0))[covered] / total[covered]
        return result

    def _response(self, centre: float, width: float) -> tuple[Array, Array, float] | None:
        axis, right = self._axis, int(np.searchsorted(self._axis, centre))
        between = 0 < right < len(axis) and self._bridged[right - 1]
        nearest = int(np.abs(axis - centre).argmin())
        if width > 0 and self._cells[nearest] > 0:
            sigma = width * _SIGMA_PER_FWHM
            near = slice(*np.searchsorted(axis, [centre - 4 * sigma, centre + 4 * sigma]))
            if near.stop - near.start >= 3 and self._cells[near].max() <= 0.75 * width:
                weights = np.exp(-0.5 * ((axis[near] - centre) / sigma) ** 2) * self._cells[near]
                return self._order[near], weights / (sigma * np.sqrt(2 * np.pi)), _COVERAGE
        if abs(axis[nearest] - centre) <= (SAME_WAVELENGTH if between else _ROUNDED_WAVELENGTH):
            return self._order[[nearest]], np.ones(1), 1.0
        if not between:
            return None
        share = (centre - axis[right - 1]) / self._gaps[right - 1]
        return self._order[right - 1 : right + 1], np.array([1 - share, share]), 1.0


def _bridgeable(axis: Array) -> Array:
    """Which gaps between sorted wavelengths are just the spectrometer's spacing."""
    gaps = np.diff(axis)
    if not len(gaps):
        return np.zeros(0, bool)
    nearby = np.median(np.pad(gaps, 4, "reflect")[np.arange(len(gaps))[:, None] + np.arange(9)], axis=1)
    return gaps <= np.clip(2.5 * nearby, _NARROW_GAP, np.maximum(_WIDE_GAP, axis[1:] / 100))
