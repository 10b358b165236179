"""From a scene and targets to the matched filter."""

from __future__ import annotations

import numpy as np

from ...common.errors import AlmmError
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.pixels.moments import Moments, measure_moments
from ...core.unmixing.classic.mtmf import MatchedFilter
from ...core.unmixing.registry import MTMF
from .images.scene import Scene
from .matching import Materials
from .options import SceneOptions
from .planning import Plan
from .provenance import settings

_PIXELS_PER_BAND = 5  # with fewer, the covariance is so rough that the filter loses a fifth of its power
_WEAK = 0.2  # the spread of the background's scores, beyond which a pure target is under five of them


def plan_detection(
    scene: Scene, targets: Materials, options: SceneOptions, infeasibility: bool, progress: Progress
) -> Plan:
    background = _background(scene, options.threads, progress)
    method = MatchedFilter(targets.means, targets.classes, background, infeasibility)
    spreads = dict(zip(targets.classes, method.solve(method.project(scene.pixels)).abundances.std(axis=1)))
    progress.info(
        tr(
            "The background's scores vary by: {spreads}. A score of more than three times that stands out.",
            spreads=listed([f"{name} {spread:.3f}" for name, spread in spreads.items()]),
        )
    )
    if weak := [name for name, spread in spreads.items() if spread > _WEAK]:
        progress.warn(
            tr(
                "These targets are common in the image or much like its background, so their scores are unreliable: "
                "{names}. 'Unmix' maps common materials better.",
                names=listed(weak),
            )
        )
    return Plan(scene, targets, method, MTMF, settings(scene, targets, options))


def _background(scene: Scene, threads: int, progress: Progress) -> Moments:
    found = measure_moments(scene.image.source, scene.encoding, scene.pixels.mean(axis=1), threads, progress)
    if found.pixels < scene.pixels.shape[1]:  # most pixels lack a band, and the sample has those holes bridged
        found = Moments.of(scene.pixels)
    facts = {"file": scene.image.name, "count": found.pixels, "bands": len(scene.bands)}
    if found.pixels <= len(scene.bands) or not np.trace(found.covariance) > 0:
        raise AlmmError(
            tr(
                "{file} has {count} valid pixels and {bands} bands. To learn the background, the filter needs more "
                "pixels than bands, and not all alike. Use a larger image, or exclude bands.",
                **facts,
            )
        )
    progress.info(tr("Background: the mean and the covariance of {count} pixels.", count=found.pixels))
    if found.pixels < _PIXELS_PER_BAND * len(scene.bands):
        progress.warn(
            tr("{file} has only {count} valid pixels for {bands} bands. A larger image gives better scores.", **facts)
        )
    return found
