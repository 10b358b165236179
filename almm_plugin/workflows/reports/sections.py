"""Report sections that several jobs share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...common.class_model import ClassModel
from ...common.dictionary import Dictionary
from ...common.translation import tr
from ...core.endmembers.hysime import Subspace
from ...core.spectra.identification import spectral_angles
from ...core.unmixing.almm.algorithm1_unmixing import History
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..steps.images.scene import Scene
from ..steps.matching import Materials

_CONFUSED = 0.1
_LEADING_ATOMS = 5


def add_endmembers(report: Report, scene: Scene, materials: Materials) -> None:
    report.heading(tr("Endmembers"))
    report.text(scene.describe_bands())
    classes, means = materials.classes, scene.encoding.as_physical(materials.means)
    report.figure(
        tr("Each class's mean spectrum."),
        plots.spectra,
        means,
        classes,
        scene.wavelengths,
        scene.bands,
        materials.colours,
    )
    angles = np.nan_to_num(spectral_angles(means, means), nan=90.0) + np.diag(np.full(len(classes), np.inf))
    rows = [
        [name, int(count), *((classes[row.argmin()], float(row.min())) if len(classes) > 1 else ("", None))]
        for name, count, row in zip(classes, np.bincount(materials.labels), angles)
    ]
    report.table([tr("Class"), tr("Spectra"), tr("Most alike"), tr("Angle (degrees)")], rows, materials.colours)


def add_dictionary(report: Report, scene: Scene, materials: Materials, dictionary: Dictionary) -> None:
    if not dictionary.atoms.size:
        return
    report.heading(tr("Dictionary"))
    atoms = dictionary.atoms
    report.text(tr("{count} atoms, with beta = {beta:.3g}.", count=atoms.shape[1], beta=dictionary.beta))
    leading = np.argsort(-np.linalg.norm(atoms, axis=0), kind="stable")[:_LEADING_ATOMS]
    names = [tr("atom {number}", number=index + 1) for index in leading]
    report.figure(tr("The strongest atoms."), plots.spectra, atoms[:, leading], names, scene.wavelengths, scene.bands)
    norms = np.outer(np.linalg.norm(materials.means, axis=0), np.linalg.norm(atoms, axis=0))
    degrees = np.degrees(np.arccos(np.minimum(np.abs(materials.means.T @ atoms) / np.maximum(norms, 1e-300), 1)))
    caption = tr("Atoms near 90 degrees improve the reconstruction; those nearer an endmember also correct abundances.")
    report.figure(caption, plots.angles, degrees, materials.classes, materials.colours)
    rows = [[name, float(row.min()), float(np.median(row))] for name, row in zip(materials.classes, degrees)]
    report.table([tr("Class"), tr("Smallest angle to an atom"), tr("Median angle")], rows, materials.colours)


def learned_classes(materials: Materials, dictionary: Dictionary | None) -> ClassModel | None:
    """What cross-validation found, in the order of the materials, if it was done for these classes."""
    learned = dictionary and dictionary.class_model
    if not learned or sorted(learned.classes) not in (sorted(materials.classes), sorted(materials.lit.classes)):
        return None
    return learned.reorder([name for name in materials.classes if name in learned.classes])


def add_expected_errors(report: Report, materials: Materials, dictionary: Dictionary | None) -> None:
    if (learned := learned_classes(materials, dictionary)) is None:
        return
    report.heading(tr("Error to expect"))
    report.text(
        tr(
            "Measured on mixtures of library spectra that were held out from learning. "
            "Materials that the library lacks make the true error larger."
        )
    )
    rows = []
    for index, name in enumerate(learned.classes):
        shares = np.nan_to_num(learned.confusion[index])
        others = [j for j in np.argsort(-shares)[:4] if j != index and shares[j] >= _CONFUSED]
        confused = ", ".join(f"{learned.classes[j]} ({shares[j]:.0%})" for j in others)
        rows.append([name, float(100 * learned.expected_error[index]), confused])
    colours = [materials.colours[materials.classes.index(name)] for name in learned.classes]
    report.table([tr("Class"), tr("RMSE (percentage points)"), tr("Confused with")], rows, colours)


def add_histories(report: Report, histories: Mapping[str, History]) -> None:
    titles = {"learning": tr("Learning (Algorithm 2)"), "unmixing": tr("Unmixing (Algorithm 1)")}
    for step, history in histories.items():
        report.heading(titles[step])
        report.figure(tr("Convergence, on the sample."), plots.convergence, history.objective, history.residuals)
        largest = float(max(values[-1] for values in history.residuals.values()))
        row = [
            len(history.objective),
            float(history.objective[-1]),
            largest,
            tr("yes") if history.converged else tr("no"),
        ]
        report.table([tr("Iterations"), tr("Objective"), tr("Largest residual"), tr("Converged")], [row])


def add_subspace(report: Report, subspace: Subspace) -> None:
    report.heading(tr("Eigenvalues"))
    caption = tr("HySime counts the directions in which the signal is stronger than the noise.")
    report.figure(caption, plots.eigenvalues, subspace.signal_power, subspace.noise_power, subspace.count)
    powers = list(zip(subspace.signal_power.tolist(), subspace.noise_power.tolist()))[: subspace.count + 3]
    report.table([tr("Eigenvector"), tr("Signal"), tr("Noise")], [[rank, *pair] for rank, pair in enumerate(powers, 1)])


def add_settings(report: Report, parameters: Mapping[str, object]) -> None:
    report.heading(tr("Settings"))
    rows = [
        [name.upper(), f"{value:.4g}" if isinstance(value, float) else str(value)] for name, value in parameters.items()
    ]
    report.table([tr("Parameter"), tr("Value")], rows)
