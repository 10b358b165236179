"""The reports' plots, through matplotlib's object interface: pyplot has global state and would open windows."""

from __future__ import annotations

import io
import math
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint
from ...common.translation import tr
from ..colours import class_colours, fraction_ramp

MapPanel = tuple[str, Array, Sequence[str], float, float]  # title, map, the ramp's colours and its limits
_MOST_PANELS = 24
_WIDTH = 9.5  # inches
_NODATA_COLOUR = "#d9d9d9"
_MARKS = ("#000000", "#c00000", "#6a3d9a", "#7f7f7f", "#8c510a", "#00407a")
_PLAIN = class_colours([""] * _MOST_PANELS)  # for lines that are no classes
_lock = threading.Lock()  # matplotlib's fonts are shared between figures


def render(draw: Callable[..., None], *arguments: Any) -> bytes | None:
    """The figure as PNG, or None without matplotlib."""
    try:
        import matplotlib
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    except Exception:  # missing, or built for another numpy
        return None
    # Up to matplotlib 3.3, the constrained layout of a few dozen panels takes minutes.
    is_old = tuple(map(int, matplotlib.__version__.split(".")[:2])) < (3, 4)
    layout = {"tight_layout" if is_old else "constrained_layout": True}
    with _lock:
        figure, image = Figure(figsize=(_WIDTH, 3.6), dpi=100, **layout), io.BytesIO()
        canvas = FigureCanvasAgg(figure)
        draw(figure, *arguments)
        checkpoint()
        canvas.print_png(image, metadata={"Software": None})
        figure.clear()
    return image.getvalue()


def _label(name: str, longest: int = 28) -> str:
    """A user's text as matplotlib shows it verbatim: a pair of dollar signs would start a formula."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())
    return (text if len(text) <= longest else text[: longest - 1] + "\u2026").replace("$", r"\$")


def _panels(figure: Any, count: int, aspect: float, columns: int = 0) -> list[Any]:
    columns = columns or (count if count <= 4 else 3 if count <= 6 else 4)
    rows, width = math.ceil(count / columns), _WIDTH / max(columns, 3)
    figure.set_size_inches(width * columns, rows * (0.85 * width * float(np.clip(aspect, 0.3, 2)) + 0.4))
    return [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def _show(axes: Any, values: Array, colours: Sequence[str], low: float, high: float) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    checkpoint()
    axes.set(xticks=[], yticks=[], facecolor=_NODATA_COLOUR)
    ramp = LinearSegmentedColormap.from_list("", list(colours))
    return axes.imshow(values, cmap=ramp, vmin=low, vmax=high, interpolation="nearest")


def maps(figure: Any, panels: Sequence[MapPanel]) -> None:
    panels = panels[:_MOST_PANELS]
    rows, columns = panels[0][1].shape
    for axes, (title, values, colours, low, high) in zip(_panels(figure, len(panels), rows / columns), panels):
        figure.colorbar(_show(axes, values, colours, low, high), ax=axes, shrink=0.7, aspect=25).ax.tick_params(
            labelsize=8
        )
        axes.set_title(_label(title), fontsize=10)


def map_grid(
    figure: Any, by_method: Mapping[str, Mapping[str, Array]], classes: Sequence[str], colours: Sequence[str]
) -> None:
    """A row per method and a column per class, all from 0 to 1. A method may lack some classes."""
    classes, nothing = classes[:8], np.nan * next(values for maps in by_method.values() for values in maps.values())
    panels = iter(_panels(figure, len(by_method) * len(classes), len(nothing) / len(nothing.T), len(classes)))
    for row, (method, abundances) in enumerate(by_method.items()):
        for index, (name, axes) in enumerate(zip(classes, panels)):
            _show(axes, abundances.get(name, nothing), fraction_ramp(colours[index]), 0, 1)
            axes.set_title("" if row else _label(name, 18), fontsize=10)
            axes.set_ylabel("" if index else method)


def spectra(
    figure: Any,
    values: Array,
    names: Sequence[str],
    wavelengths: Array | None,
    bands: Array,
    colours: Sequence[str] = (),
) -> None:
    axes, x, curves = _spectral_axes(figure, values, wavelengths, bands)
    lines = [
        axes.plot(x, y, color=colour, linewidth=1.4)[0] for y, colour in zip(curves[:_MOST_PANELS], colours or _PLAIN)
    ]
    _legend(axes, lines, names)


def bundle(
    figure: Any, values: Array, colour: str, marked: Mapping[int, str], wavelengths: Array | None, bands: Array
) -> None:
    """All spectra of one class. Those that are `marked` stand out, and the first few of them are named."""
    from matplotlib.collections import LineCollection

    axes, x, curves = _spectral_axes(figure, values, wavelengths, bands)
    others = [np.column_stack([x, y]) for index, y in enumerate(curves) if index not in marked]
    opacity = float(np.clip(3 / np.sqrt(len(curves)), 0.05, 0.9))
    axes.add_collection(LineCollection(others, colors=colour, linewidths=1, alpha=opacity))
    lines = [
        axes.plot(x, curves[index], color=_MARKS[number % len(_MARKS)], linestyle="--", linewidth=1.3)[0]
        for number, index in enumerate(marked)
    ]
    axes.autoscale_view()
    _legend(axes, lines[: len(_MARKS)], list(marked.values()))


def _spectral_axes(figure: Any, values: Array, wavelengths: Array | None, bands: Array) -> tuple[Any, Array, Array]:
    """The axes, the positions along them, and a row for each spectrum."""
    axes = figure.add_subplot()
    axes.set(xlabel=tr("Band") if wavelengths is None else tr("Wavelength (nm)"), ylabel=tr("Value"))
    at = bands + 1.0 if wavelengths is None else wavelengths
    order = np.argsort(at, kind="stable")
    steps = np.diff(at[order])
    # Lines break where bands were left out, unless the bands are few and far apart anyway.
    breaks = np.flatnonzero(steps > 4 * np.median(steps)) + 1 if len(steps) > 20 else np.zeros(0, int)
    return axes, np.insert(at[order], breaks, np.nan), np.insert(values[order], breaks, np.nan, axis=0).T


def _legend(axes: Any, lines: Sequence[Any], names: Sequence[str]) -> None:
    axes.grid(alpha=0.3)
    if not lines:
        return
    # The space keeps a name that starts with an underscore from being dropped.
    labels = [" " + _label(name) for name in names[: len(lines)]]
    axes.legend(
        lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9, ncol=1 + (len(lines) > 14)
    )


def eigenvalues(figure: Any, signal: Array, noise: Array, count: int) -> None:
    axes, shown = figure.add_subplot(), min(len(signal), max(30, 2 * count))
    ranks, floor = np.arange(1, shown + 1), (signal.max() or 1) * 1e-16
    lines = [
        axes.semilogy(ranks, np.maximum(power[:shown], floor), marker, color=_PLAIN[colour], markersize=4)[0]
        for power, marker, colour in ((signal, "o-", 2), (noise, "s-", 0))
    ]
    lines.append(axes.axvline(count + 0.5, color="black", linestyle=":"))
    axes.set(xlabel=tr("Eigenvector"), ylabel=tr("Power"))
    _legend(axes, lines, [tr("signal"), tr("noise"), tr("HySime's count")])


def convergence(figure: Any, objective: Array, residuals: Mapping[str, Array]) -> None:
    left, right = figure.subplots(1, 2)
    iterations = np.arange(1, len(objective) + 1)
    left.plot(iterations, objective, color="black")
    left.set(xlabel=tr("Iteration"), ylabel=tr("Objective"), yscale="log" if objective.min() > 0 else "linear")
    left.grid(alpha=0.3)
    lines = [
        right.semilogy(iterations, np.maximum(values, 1e-16), color=_PLAIN[index])[0]
        for index, values in enumerate(residuals.values())
    ]
    right.set(xlabel=tr("Iteration"), ylabel=tr("Residual (RMS)"))
    _legend(right, lines, list(residuals))


def angles(figure: Any, degrees: Array, classes: Sequence[str], colours: Sequence[str]) -> None:
    """`degrees` is (classes, atoms)."""
    axes, edges = figure.add_subplot(), np.linspace(min(degrees.min(), 85), 90, 31)
    lines = [
        axes.plot(
            (edges[1:] + edges[:-1]) / 2, np.histogram(row, edges)[0], drawstyle="steps-mid", color=colours[index]
        )[0]
        for index, row in enumerate(degrees[:_MOST_PANELS])
    ]
    axes.set(xlabel=tr("Angle to the endmember (degrees)"), ylabel=tr("Atoms"))
    _legend(axes, lines, classes)


def scatter(figure: Any, points: Array, names: Sequence[str], colours: Sequence[str]) -> None:
    """`points` is (reference and estimate, classes, n)."""
    for index, axes in enumerate(_panels(figure, min(len(names), _MOST_PANELS), 1.15)):
        axes.plot([0, 1], [0, 1], color="#888888", linewidth=1)
        axes.plot(*points[:, index], ".", color=colours[index], markersize=4, alpha=0.6)
        axes.set(xlabel=tr("Reference"), ylabel=tr("Estimate"))
        axes.set_title(_label(names[index], 34), fontsize=10)


def over_time(
    figure: Any, labels: Sequence[str], cover: Array, is_firm: Array, classes: Sequence[str], colours: Sequence[str]
) -> None:
    """`cover` is (classes, labels). The `labels` are dates, or else names."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes = figure.add_subplot()
    if all(re.fullmatch(r"\d{4}(-\d\d){0,2}", label) for label in labels):
        x = np.array([np.datetime64(label, "D") for label in labels])
        axes.xaxis_date()
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        x, step = np.arange(len(labels)), len(labels) // 12 + 1
        axes.set_xticks(x[::step])
        axes.set_xticklabels([_label(label, 18) for label in labels[::step]], rotation=30, ha="right", fontsize=8)
    lines = []
    for values, colour in zip(100 * cover[:_MOST_PANELS], colours):
        lines.append(axes.plot(x[is_firm], values[is_firm], "o-", color=colour, markersize=4)[0])
        axes.plot(x[~is_firm], values[~is_firm], "o", color=colour, markersize=4, markerfacecolor="none")
    axes.set(ylabel=tr("Cover (%)"), ylim=(0, None))
    _legend(axes, lines, classes)
