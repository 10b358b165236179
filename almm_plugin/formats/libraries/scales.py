"""Whether reflectance runs to 1, 100 or 10000, and one scale for the files of a folder."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.translation import listed, tr
from .spectra import Spectra

# Each scale, after the largest bright value that is plausible on it.
_SCALES = ((2.0, 1), (110.0, 100), (np.inf, 10_000))


def likely_scale(bright: float) -> int:
    """1, 100 or 10000: what stands for a reflectance of 1 where the bright values are about `bright`."""
    return next((scale for largest, scale in _SCALES if bright <= largest), 1)


def _scale(part: Spectra) -> int:
    if part.is_fraction:
        return 1
    # A stride keeps the sample small; a prime one does not fall in step with the bands.
    sample = np.concatenate([group.values.flat[:: 1 if group.values.size < 1e6 else 101] for group in part.groups])
    sample = sample[np.isfinite(sample)]
    return likely_scale(float(np.percentile(sample, 98))) if sample.size else 1


def share_scale(parts: Sequence[Spectra]) -> list[str]:
    scales = [_scale(part) for part in parts]
    if len(set(scales)) == 1:
        return []
    for part, scale in zip(parts, scales):
        for group in part.groups:
            group.values[:] /= scale
    return [
        tr(
            "The files differ in scale. These were divided by {scale} to lie between 0 and 1: {files}.",
            scale=scale,
            files=listed([part.path.name for part, own in zip(parts, scales) if own == scale]),
        )
        for scale in sorted(set(scales) - {1})
    ]
