"""What `compare` tells of each method, and its report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.translation import tr
from ...core.pixels.blocks import Block
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..running.maps import Overview
from ..steps.images.scene import Scene
from ..steps.matching import Materials
from ..steps.references.reference_raster import RasterReference
from ..steps.references.scoring import Scores

COLUMNS = ("method", "armse", "oa", "rrmse", "asam", "seconds", "solved", "spectra")


@dataclass
class Outcome:
    method: str
    spectra: int  # how many it was given: the library's, or the class means
    maps: dict[str, Array]  # small ones, by class
    rrmse: float
    asam: float
    seconds: float
    solved: float  # percent of the valid pixels
    scores: Scores | None = None

    @property
    def row(self) -> list[object]:
        armse, oa = (self.scores.armse, self.scores.oa) if self.scores else (None, None)
        fit = (self.rrmse, self.asam) if self.solved else (None, None)
        return [self.method, armse, oa, *fit, self.seconds, self.solved, self.spectra]

    def describe(self) -> str:
        told = [f"{name} {value:.4g}" for name, value in zip(_headings(), self.row) if isinstance(value, float)]
        return f"{self.method}: {', '.join(told)}"


def _headings() -> list[str]:
    return [
        tr("Method"),
        "aRMSE",
        tr("OA (%)"),
        "rRMSE",
        tr("aSAM (degrees)"),
        tr("Seconds"),
        tr("Solved (%)"),
        tr("Spectra"),
    ]


def reference_maps(reference: RasterReference, scores: Scores) -> dict[str, Array]:
    """Small maps of the truth, by the mapped class that each is paired with."""
    overview = Overview(reference.tiling.shape)
    for window, (_, truth) in zip(reference.tiling, reference.blocks()):
        overview.add(Block(window, {"truth": truth.reshape(-1, *window.shape)}))
    small = overview.maps["truth"]
    if reference.is_class_map:
        names = {number: reference.class_name(int(number)) for number in np.unique(small[np.isfinite(small)])}
        places = [np.isin(small[0], [key for key, own in names.items() if own == name]) for name in scores.reference]
        small = np.where(np.any(places, axis=0), places, np.nan)
    return {scores.mapped[ours]: small[theirs] for theirs, ours in scores.pairs.items() if theirs < len(small)}


def comparison_report(
    scene: Scene, materials: Materials, outcomes: Sequence[Outcome], truth: Mapping[str, Array], warnings: Sequence[str]
) -> Report:
    report = Report(tr("Comparison of methods"), scene.image.name)
    report.opening(*_verdict(outcomes), warnings)
    report.heading(tr("Scores"))
    report.table(_headings(), [outcome.row for outcome in outcomes])
    report.text(
        tr(
            "aRMSE is the error of the abundances, and OA the share of pixels whose largest class is right. rRMSE and "
            "aSAM measure the fit to the spectra, which a more flexible model always improves."
        )
    )
    report.text(scene.describe_bands())
    report.heading(tr("Abundances"))
    rows = {**({tr("Reference"): truth} if truth else {}), **{outcome.method: outcome.maps for outcome in outcomes}}
    report.figure(
        tr("From 0 (white) to 1. Grey is nodata."), plots.map_grid, rows, materials.classes, materials.colours
    )
    return report


def _verdict(outcomes: Sequence[Outcome]) -> tuple[list[str], list[str]]:
    """What to trust, and what to do next."""
    scored = {one.method: one.scores for one in outcomes if one.scores and one.solved == 100}
    errors = {method: scores.armse for method, scores in scored.items() if scores.armse is not None}
    errors = errors or {method: -scores.oa for method, scores in scored.items() if scores.oa is not None}
    if errors:
        best = min(errors, key=errors.__getitem__)
        trust = [tr("{method} is closest to the reference, of the methods that solve every pixel.", method=best)]
        steps = [tr("Unmix with it, and look at its map where it differs from the reference.")]
    elif any(outcome.scores for outcome in outcomes):
        trust = [tr("No method solves every pixel, so the scores name no best one.")]
        steps = [tr("Run this again with a method that does, such as ALMM.")]
    else:
        trust = [tr("Without a reference, nothing here tells which abundances are best. A closer fit does not.")]
        steps = [tr("Compare the maps with ground that you know, or run this again with a reference raster.")]
    if any(outcome.solved < 100 for outcome in outcomes):
        trust.append(tr("A method that solves only some of the pixels is scored on those alone, which flatters it."))
    return trust, steps
