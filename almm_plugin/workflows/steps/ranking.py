"""Ranks library spectra by how well they match each endmember."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.options import Options
from ...common.parameters import MATCH_METHOD, N_MATCHES, THRESHOLD, THRESHOLDS
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.spectra.identification import feature_fits, spectral_angles
from .band_pairing import BandSet, on_bands


@dataclass
class MatchOptions(Options):
    method: str = MATCH_METHOD.field()
    threshold: float | None = THRESHOLD.field()
    n_matches: int = N_MATCHES.field()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.threshold is None:
            self.threshold = THRESHOLDS[self.method]
        if self.method == "features" and self.threshold > 1:
            raise AlmmError(
                tr("THRESHOLD is {value}, but a feature fit lies between 0 and 1. Lower it.", value=self.threshold)
            )


@dataclass(frozen=True)
class Matches:
    """What `identify_endmembers` gives: for each endmember a row of matches, best first.

    Attributes
    ----------
    indices : array (endmembers, matches)
        Into the library's spectra.
    scores : array (endmembers, matches)
        Angles in degrees, or fits from 0 to 1. NaN where too few bands are shared.
    accepted : array (endmembers, matches)
        Whether the score passes the threshold.
    """

    indices: Array
    scores: Array
    accepted: Array


def identify(
    unknown: Library, library: Library, bands: BandSet, options: MatchOptions, progress: Progress
) -> tuple[Array, Array, Matches]:
    """Both sets of spectra on `bands`, and the matches."""
    ours, theirs = on_bands(unknown, bands), on_bands(library, bands)
    matches = _rank(ours, theirs, bands.wavelengths, options, progress)
    if np.isnan(matches.scores).all():
        raise AlmmError(
            tr(
                "{library} shares too few bands with {endmembers}. Use a library that covers their wavelengths.",
                library=library.source,
                endmembers=unknown.source,
            )
        )
    for name, indices, scores in list(zip(unknown.names, matches.indices, matches.scores))[:30]:
        progress.info(f"{name}: {library.names[indices[0]]} ({scores[0]:.3f})")
    if unmatched := [name for name, accepted in zip(unknown.names, matches.accepted[:, 0]) if not accepted]:
        progress.warn(
            tr(
                "No match passes the threshold of {threshold:g} for: {names}.",
                threshold=options.threshold,
                names=listed(unmatched),
            )
        )
    return ours, theirs, matches


def _rank(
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
