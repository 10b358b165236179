"""Plots a library by class, names its suspect spectra, and writes it without them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array
from ...common.library import Library, number_classes
from ...common.options import File
from ...common.parameters import MAX_PER_CLASS
from ...common.progress import Progress
from ...common.translation import tr
from ...core.endmembers.library_check import representatives
from ...formats.colours import class_colours
from ...formats.libraries import write_library
from ...formats.reports import plots
from ...formats.reports.report import Report
from ..running.job import Results, run_job
from ..steps.band_pairing import BandSet, on_bands
from ..steps.images.raster_image import open_image_part
from ..steps.images.scene_setup import open_scene
from ..steps.options import ImageFile, LibraryFile
from ..steps.suspects import examine

_LOGGED, _PLOTTED_CLASSES = 50, 40


@dataclass
class LibraryCheckJob(ImageFile, LibraryFile):
    max_per_class: int = MAX_PER_CLASS.field()
    output: File = None
    output_report: File = None


def run_library_check(options: LibraryCheckJob, progress: Progress) -> Results:
    with run_job(progress) as job:
        library = job.library(options.endmembers, options.class_field)
        image = open_image_part(job, options)[0] if options.input else None
        output = job.library_output("output", options.output)
        report_output = job.file_output("output_report", options.output_report)
        bands = (
            BandSet.of(open_scene(image, options, job.progress.part(0, 0.3))) if image else BandSet.of_library(library)
        )
        values, (classes, labels) = on_bands(library, bands, job.progress), number_classes(library.classes)
        if len(classes) == len(labels):
            job.progress.warn(tr("Each class has one spectrum, so only duplicates can be found. Choose a class field."))
        spectra, findings = examine(library, values)
        job.progress.advance(0.6)
        kept = _kept(spectra, labels, findings, options.max_per_class)
        for index, finding in list(findings.items())[:_LOGGED]:
            said = {"name": library.names[index], "label": library.classes[index], "finding": finding}
            job.progress.warn(tr("'{name}' of the class '{label}' looks {finding}.", **said))
        summary = tr(
            "{suspects} of {all} spectra are suspect. {kept} are kept.",
            suspects=len(findings),
            all=len(labels),
            kept=len(kept),
        )
        job.progress.info(summary)
        if output and len(library.groups) > 1:
            job.progress.warn(
                tr("The spectra have different bands, and are written on {count} common ones.", count=len(values))
            )
        if output:
            write_library(output.staged, _subset(library, kept, values, bands))
        if report_output:
            _report(library, summary, values, bands, findings, kept).write(report_output.staged)
    return job.results


def _kept(spectra: Array, labels: Array, findings: Mapping[int, str], most: int) -> Array:
    sound = np.setdiff1d(np.arange(len(labels)), list(findings))
    if not most:
        return sound
    classes = (sound[labels[sound] == label] for label in np.unique(labels[sound]))
    return np.sort(np.concatenate([members[representatives(spectra[:, members], most)] for members in classes]))


def _subset(library: Library, kept: Array, values: Array, bands: BandSet) -> Library:
    """On the library's own bands, unless it has several sets of them."""
    names, classes = (tuple(texts[index] for index in kept) for texts in (library.names, library.classes))
    given = library.given_colours
    colours = tuple(given.get(name, "") for name in classes) if given else ()
    if len(library.groups) > 1:
        resampled = Library.from_array(values[:, kept], names, classes, bands.wavelengths, bands.widths)
        return replace(resampled, colours=colours)
    group = replace(library.groups[0], values=library.groups[0].values[:, kept], positions=np.arange(len(kept)))
    return Library(names, classes, (group,), colours=colours)


def _report(
    library: Library, summary: str, values: Array, bands: BandSet, findings: Mapping[int, str], kept: Array
) -> Report:
    report, (classes, labels) = Report(tr("Library check"), library.source), number_classes(library.classes)
    colours = class_colours(classes, library.given_colours)
    step = tr("Look at the suspects below. Keep any that is a real material, and unmix with the cleaned library.")
    report.opening([summary], [step if findings else tr("Look for a class that lacks its variety, and unmix.")])
    counts = [
        np.bincount(labels[some], minlength=len(classes)).tolist() for some in (slice(None), list(findings), kept)
    ]
    report.table([tr("Class"), tr("Spectra"), tr("Suspect"), tr("Kept")], list(zip(classes, *counts)), colours)
    if findings:
        report.heading(tr("Suspects"))
        rows = [[library.names[index], library.classes[index], text] for index, text in sorted(findings.items())]
        report.table([tr("Spectrum"), tr("Class"), tr("It looks")], rows)
        report.note(tr("These are left out of the cleaned library. A rare but real material can look the same way."))
    for label, name in enumerate(classes[:_PLOTTED_CLASSES]):
        members = np.flatnonzero(labels == label)
        marked = {place: library.names[index] for place, index in enumerate(members.tolist()) if index in findings}
        report.heading(name)
        caption = tr("Every spectrum of the class. Suspects are dashed.")
        report.figure(caption, plots.bundle, values[:, members], colours[label], marked, bands.wavelengths, bands.used)
    if len(classes) > _PLOTTED_CLASSES:
        report.note(tr("{count} more classes are not plotted.", count=len(classes) - _PLOTTED_CLASSES))
    return report
