"""Scores as a report shows them."""

from __future__ import annotations

from ....common.translation import tr
from ....formats.reports import plots
from ....formats.reports.report import Report
from .scoring import Scores

_LARGEST_MATRIX = 60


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
