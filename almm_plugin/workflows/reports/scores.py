"""Scores as a report shows them."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ...common.translation import listed, tr
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..steps.references.scoring import Scores

_LARGEST_MATRIX = 60
_BIASED = 0.03


def add_scores(report: Report, title: str, scores: Scores, class_colours: Mapping[str, str]) -> None:
    report.heading(title)
    report.table([tr("Reference"), tr("Mapped"), tr("Paired")], scores.pairing())
    if scores.fractions is not None:
        names = [scores.mapped[index] for index in scores.pairs.values()]
        colours = [_colour_of(name, class_colours) for name in names]
        rows = list(zip(names, *(values.tolist() for values in scores.fractions.per_class().values())))
        report.table([tr("Class"), "MAE", "RMSE", tr("Bias"), "R\u00b2"], rows, colours)
        report.note(
            tr(
                "From {count:,} samples, as fractions of 1. MAE is the mean absolute error. Bias is estimate minus "
                "reference. R2 is measured from the 1:1 line, so it can be negative.",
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


def _colour_of(name: str, class_colours: Mapping[str, str]) -> str:
    """A sum of classes, as in "tree + grass", has the colour of its first."""
    return class_colours[max((one for one in class_colours if name.startswith(one)), key=len)]


def headline(found: Collection[Scores], rrmse: float | None, asam: float | None) -> dict[str, float]:
    """By the names that the log and the report share. With one class, aRMSE would be the MAE under another name."""
    fractions = next((scores for scores in found if scores.fractions), None)
    values = {
        "MAE": fractions.mae if fractions else None,
        "aRMSE": fractions.armse if fractions and len(fractions.pairs) > 1 else None,
        tr("OA (%)"): next((scores.oa for scores in found if scores.oa is not None), None),
        "rRMSE": rrmse,
        tr("aSAM (degrees)"): asam,
    }
    return {name: value for name, value in values.items() if value is not None}


def verdict(found: Collection[Scores]) -> tuple[list[str], list[str]]:
    """What to trust, and what to do next."""
    trust, steps = [], []
    for scores in found:
        if scores.fractions is not None and scores.mae is not None:
            said = {"error": 100 * scores.mae, "count": scores.fractions.count}
            trust.append(tr("At {count:,} places, a fraction is off by {error:.1f} percentage points (MAE).", **said))
            biases = zip(scores.pairs.values(), scores.fractions.per_class()["bias"])
            if told := [f"{scores.mapped[index]} {100 * bias:+.0f}" for index, bias in biases if abs(bias) >= _BIASED]:
                trust.append(tr("These are too high or too low on average, in points: {names}.", names=listed(told)))
                steps.append(tr("'Calibrate' can remove that bias with the same reference."))
        elif scores.oa is not None:
            trust.append(tr("The largest class is the right one in {oa:.0f} % of the samples (OA).", oa=scores.oa))
        if len(scores.by_name) < len(scores.pairs):
            trust.append(tr("Some classes were paired by the best assignment, not by name. That flatters the scores."))
    if not trust:
        trust = [tr("These scores tell how well the spectra are reproduced, not whether the abundances are right.")]
        return trust, [tr("Give a reference to score the abundances.")]
    return trust, [*steps, tr("Add or mend the spectra of the class with the largest error, and unmix again.")]
