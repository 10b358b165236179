"""The plots of docs/paper.md."""

import numpy as np
from matplotlib.figure import Figure
from paper_published import METHODS

ERROR = "aRMSE x 100"
# Several methods nearly coincide, so each needs a mark that shows through the others.
STYLES = dict(zip(METHODS, ("s-", "v-", "^:", "o-", "+:", "D--", "*-", "x--")))


def _panels(rows, columns, height, **options):
    figure = Figure(figsize=(10, height), constrained_layout=True)
    return figure, figure.subplots(rows, columns, **options)


def runs_beside_paper(errors, published):
    """`errors` holds an array (runs, methods) per panel."""
    figure, panels = _panels(1, len(errors), 3.6, sharey=True)
    places = np.arange(len(METHODS))
    for axes, (title, runs) in zip(panels, errors.items()):
        axes.bar(places, runs.mean(axis=0), color="lightsteelblue", label="ours, mean")
        axes.plot(np.tile(places, len(runs)), runs.ravel(), ".", color="navy", label="ours, one scene")
        axes.plot(places, published, "_", color="crimson", markersize=28, markeredgewidth=2, label="paper (VCA)")
        axes.set_xticks(places, METHODS, fontsize=9)
        axes.set_title(title)
    panels[0].set_ylabel(ERROR)
    panels[-1].legend(markerscale=0.7)
    return figure


def noise(white, mixed):
    """Both hold every method's error per kind of noise."""
    figure, panels = _panels(1, 2, 3.8, sharey=True, gridspec_kw={"width_ratios": (2, 1)})
    for axes, errors in zip(panels, (white, mixed)):
        for method, curve in zip(METHODS, np.transpose(list(errors.values()))):
            axes.plot(list(errors), curve, STYLES[method], label=method, fillstyle="none", linewidth=1)
    panels[0].set(title="White noise", xlabel="SNR, dB", ylabel=ERROR, ylim=(0, None))
    panels[1].set_title("Gaussian-mixture noise")
    panels[0].legend(ncol=2)
    return figure


def sensitivity(curves, sclsu):
    figure, panels = _panels(1, len(curves), 2.8, sharey=True)
    for axes, (name, curve) in zip(panels, curves.items()):
        axes.plot(list(curve), list(curve.values()), "o-", label="ALMM")
        axes.axhline(sclsu, color="grey", linestyle="--", label="SCLSU")
        axes.set(xlabel=name, xscale="linear" if name == "L" else "log")
    panels[0].set(ylabel=ERROR, ylim=(0, 1.15 * panels[0].get_ylim()[1]))
    panels[-1].legend(loc="upper right")
    return figure


def convergence(histories):
    figure, panels = _panels(2, len(histories), 5, sharex="col")
    for (upper, lower), (title, history) in zip(panels.T, histories.items()):
        iterations = 1 + np.arange(len(history.objective))
        upper.plot(iterations, history.objective)
        upper.set(title=title, ylabel="objective")
        for name, residual in history.residuals.items():
            lower.semilogy(iterations, np.where(residual > 0, residual, np.nan), label=name, linewidth=1)
        lower.set(xlabel="iteration", ylabel="RMS of the residual", ylim=(1e-9, None))
        lower.legend(ncol=2, fontsize=8, loc="best")
    return figure
