"""Scores as the log and the report show them."""

from __future__ import annotations

from ....common.progress import Progress
from ....common.translation import listed, tr
from ....formats.reports import plots
from ....formats.reports.report import Report
from .scoring import Scores

_LARGEST_MATRIX = 60


def log_pairing(scores: Scores, progress: Progress) -> None:
    pairs = [f"{theirs} = {ours} ({how})" for theirs, ours, how in scores.pairing() if ours]
    progress.info(tr("Pairing of reference and mapped classes: {pairs}.", pairs=listed(pairs, 30)))
    if unpaired := [theirs for theirs, ours, _ in scores.pairing() if not ours]:
        progress.warn(
            tr("These reference classes have no partner among the abundances: {names}.", names=listed(unpaired))
        )


def add_scores(report: Report, title: str, scores: Scores) -> None:
    report.heading(title)
    report.table([tr("Reference"), tr("Mapped"), tr("Paired")], scores.pairing())
    if scores.fractions is not None:
        colours = list(scores.pairs.values())
        names = [scores.mapped[index] for index in colours]
        rows = list(zip(names, *(values.tolist() for values in scores.fractions.per_class().values())))
        report.table([tr("Class"), "MAE", "RMSE", tr("Bias"), "R\u00b2"], rows, colours)
        report.note(
            tr(
                "From {count:,} samples. Bias is estimate minus reference. R2 is measured from the 1:1 line, so it "
                "can be negative.",
                count=scores.fractions.count,
            )
        )
        report.figure(tr("Estimate against reference."), plots.scatter, scores.fractions.scatter, names, colours)
    if scores.oa is not None:
        report.text(tr("Overall accuracy by largest abundance: {oa:.1f} %.", oa=scores.oa))
        if max(scores.confusion.shape) <= _LARGEST_MATRIX:
            order = sorted(range(len(scores.reference)), key=lambda index: scores.pairs.get(index, len(scores.mapped)))
            matrix = [[scores.reference[index], *scores.confusion[index].tolist()] for index in order]
            report.table([tr("Reference \\ mapped"), *scores.mapped], matrix)
            report.note(tr("The confusion matrix, in samples."))
