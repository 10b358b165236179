"""Ranks library spectra by how well they match each endmember."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.options import Options
from ...common.parameters import MATCH_METHOD, N_MATCHES, THRESHOLD, THRESHOLDS
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.spectra.contest import Contest
from ...core.spectra.identification import feature_fits, feature_residual, spectral_angles, spectral_residual
from ...core.spectra.material_names import MaterialNames
from .band_pairing import BandSet, on_bands

_LOGGED = 30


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

    def passes(self, scores: Array) -> Array:
        return scores <= self.threshold if self.method == "angle" else scores >= self.threshold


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
        Whether the score passes the threshold, and the match has no rival.
    coverage : array (endmembers, matches)
        The share of the endmember's bands that the match has, from 0 to 1. The score of a match that has fewer than
        others is marked down by as much as its bands are easier to fit.
    rivals : array (endmembers, matches)
        The index of a spectrum of another material that fits as well or better, or -1.
    """

    indices: Array
    scores: Array
    accepted: Array
    coverage: Array = field(default_factory=lambda: np.empty((0, 0)))
    rivals: Array = field(default_factory=lambda: np.empty((0, 0), np.intp))


def identify(
    unknown: Library, library: Library, bands: BandSet, options: MatchOptions, progress: Progress
) -> tuple[Array, Array, Matches]:
    """Both sets of spectra on `bands`, and the matches."""
    ours, theirs = on_bands(unknown, bands), on_bands(library, bands)
    materials = MaterialNames(library.names, library.classes)
    matches = _rank(ours, theirs, materials, bands.wavelengths, options, progress)
    if np.isnan(matches.scores).all():
        raise AlmmError(
            tr(
                "{library} shares too few bands with {endmembers}. Use a library that covers their wavelengths.",
                library=library.source,
                endmembers=unknown.source,
            )
        )
    _log(unknown.names, library, matches, options, progress)
    return ours, theirs, matches


def _log(names: Sequence[str], library: Library, matches: Matches, options: MatchOptions, progress: Progress) -> None:
    passed = options.passes(matches.scores[:, 0])
    for row, name in enumerate(names[:_LOGGED]):
        if np.isnan(matches.scores[row, 0]):
            continue
        line = tr(
            "{name}: {match} ({score:.3f}), on {coverage:.0f} % of the bands.",
            name=name,
            match=library.names[matches.indices[row, 0]],
            score=matches.scores[row, 0],
            coverage=100 * matches.coverage[row, 0],
        )
        if passed[row] and (rival := matches.rivals[row, 0]) >= 0:
            line += " " + tr("{rival} fits as well.", rival=library.names[rival])
        progress.info(line)
    if unmatched := [name for name, passes in zip(names, passed) if not passes]:
        progress.warn(
            tr(
                "No match passes the threshold of {threshold:g} for: {names}.",
                threshold=options.threshold,
                names=listed(unmatched),
            )
        )
    if tied := [name for name, is_tied in zip(names, passed & ~matches.accepted[:, 0]) if is_tied]:
        progress.warn(
            tr(
                "Different materials fit equally well, so no match is accepted for: {names}. Use a library of the "
                "materials that you expect, or group its spectra into broader classes.",
                names=listed(tied),
            )
        )


def _rank(
    endmembers: Array,
    library: Array,
    materials: MaterialNames,
    wavelengths: Array | None,
    options: MatchOptions,
    progress: Progress,
) -> Matches:
    by_angle = options.method == "angle"

    def angles(own: Array, spectra: Array, progress: Progress | None = None) -> Array:
        if by_angle:
            return spectral_angles(own, spectra, progress)
        return np.degrees(np.arccos(feature_fits(own, spectra, wavelengths, progress)))

    residual = partial(spectral_residual if by_angle else feature_residual, wavelengths=wavelengths)
    contest = Contest(library, materials, lambda own, spectra: angles(own[:, None], spectra)[0], residual)
    ranked = []
    for row, own in enumerate(angles(endmembers, library, progress.part(0, 0.3))):
        progress.advance(0.3 + 0.7 * row / endmembers.shape[1])
        ranked.append(contest.rank(endmembers[:, row], own, options.n_matches, progress))
    indices, scores, coverage, rivals = map(np.array, zip(*ranked))
    scores = np.minimum(scores, 180) if by_angle else np.sin(np.radians(np.maximum(90 - scores, 0)))
    return Matches(indices, scores, options.passes(scores) & (rivals < 0), coverage, rivals)
