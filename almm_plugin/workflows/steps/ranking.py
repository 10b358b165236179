"""Ranks library spectra by how well they match each endmember."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common import defaults
from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.names import MATCH_METHODS
from ...common.progress import Progress
from ...common.translation import tr
from ...core.spectra.identification import feature_fits, spectral_angles
from .options import Options, choose


@dataclass
class MatchOptions(Options):
    method: Any = 0
    threshold: float | None = None  # the largest angle in degrees, or the lowest fit
    n_matches: int = defaults.N_MATCHES

    def __post_init__(self) -> None:
        self.method = choose("METHOD", self.method, MATCH_METHODS)
        if self.threshold is None:
            self.threshold = defaults.ANGLE_THRESHOLD if self.method == "angle" else defaults.FEATURE_THRESHOLD
        self.demand_at_least(0, "threshold")
        self.demand_at_least(1, "n_matches")
        if self.method == "features" and self.threshold > 1:
            raise AlmmError(
                tr("THRESHOLD is {value}, but a feature fit lies between 0 and 1. Lower it.", value=self.threshold)
            )


@dataclass(frozen=True)
class Matches:
    """For each endmember a row of matches, best first."""

    indices: Array  # into the library
    scores: Array  # degrees, or fits from 0 to 1; NaN where too few bands are shared
    accepted: Array  # whether the score passes the threshold


def rank_matches(
    endmembers: Array, library: Array, wavelengths: Array | None, options: MatchOptions, progress: Progress
) -> Matches:
    by_angle = options.method == "angle"
    scores = (
        spectral_angles(endmembers, library, progress)
        if by_angle
        else feature_fits(endmembers, library, wavelengths, progress)
    )
    indices = np.argsort(scores if by_angle else -scores, axis=1, kind="stable")[:, : options.n_matches]
    scores = np.take_along_axis(scores, indices, axis=1)
    return Matches(indices, scores, scores <= options.threshold if by_angle else scores >= options.threshold)
