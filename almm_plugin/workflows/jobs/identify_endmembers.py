"""Names endmembers by looking them up in a library."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ...common.errors import AlmmError
from ...common.library import Library
from ...common.options import File
from ...common.parameters import CLASS_FIELD, KEEP
from ...common.progress import Progress
from ...common.translation import listed, tr
from ...core.spectra.shapes import describe_shapes, tells_shape
from ...formats.libraries import write_library
from ...formats.reports import plots
from ...formats.reports.report import Report
from ...formats.vectors.vector_writer import Table, write_features
from ..running.job import Results, run_job
from ..steps.band_pairing import BandSet, on_bands
from ..steps.ranking import Matches, MatchOptions, identify

_PLOTTED = 16


@dataclass
class IdentificationJob(MatchOptions):
    endmembers: File = None
    library: File = None
    class_field: str | None = CLASS_FIELD.field()  # of the library
    keep: str = KEEP.field()
    output: File = None
    output_matches: File = None
    output_report: File = None


def run_identification(options: IdentificationJob, progress: Progress) -> Results:
    if not options.library:
        return _name_by_shape(options, progress)
    with run_job(progress) as job:
        unknown, library = job.library(options.endmembers), job.library(options.library, options.class_field)
        output = job.library_output("output", options.output)
        matches_output = job.table_output("output_matches", options.output_matches)
        report_output = job.file_output("output_report", options.output_report)
        bands = BandSet.of_library(unknown)
        ours, theirs, matches = identify(unknown, library, bands, options, job.progress.part(0, 0.9))
        if output:
            if options.keep == "renamed":
                spectra, (names, classes) = ours, _new_names(unknown, library, matches)
            else:
                chosen = _chosen(matches, options, library)
                spectra = theirs[:, chosen]
                names, classes = (
                    [library.names[index] for index in chosen],
                    [library.classes[index] for index in chosen],
                )
            write_library(output.staged, Library.from_array(spectra, names, classes, bands.wavelengths, bands.widths))
        if matches_output:
            write_features(matches_output.staged, _table(unknown, library, matches))
        if report_output:
            report = _report(unknown, library, matches, options)
            for index, name in enumerate(unknown.names[:_PLOTTED]):
                _plot_match(report, name, ours[:, index], library, theirs, matches.indices[index, :3], bands)
            report.write(report_output.staged)
    return job.results


def _name_by_shape(options: IdentificationJob, progress: Progress) -> Results:
    if options.output_matches or options.output_report or options.keep != "renamed":
        raise AlmmError(tr("Matches, matched spectra and the report need a reference library. Choose one."))
    with run_job(progress) as job:
        unknown = job.library(options.endmembers)
        output = job.library_output("output", options.output)
        bands = BandSet.of_library(unknown)
        spectra = on_bands(unknown, bands)
        shapes = describe_shapes(spectra, bands.wavelengths)
        names = [
            f"{name} ({shape})" if shape and not tells_shape(name) else name
            for name, shape in zip(unknown.names, shapes)
        ]
        classes = names if len(set(unknown.classes)) == len(names) else unknown.classes  # a grouping is kept
        job.progress.info(
            tr("Without a library, names tell only the shape of each spectrum: {names}.", names=listed(names))
        )
        if output:
            write_library(output.staged, Library.from_array(spectra, names, classes, bands.wavelengths, bands.widths))
    return job.results


def _new_names(unknown: Library, library: Library, matches: Matches) -> tuple[list[str], list[str]]:
    best = list(enumerate(zip(matches.indices[:, 0], matches.accepted[:, 0])))
    names = [library.names[match] if accepted else unknown.names[own] for own, (match, accepted) in best]
    return names, [library.classes[match] if accepted else unknown.classes[own] for own, (match, accepted) in best]


def _chosen(matches: Matches, options: IdentificationJob, library: Library) -> list[int]:
    """The accepted best matches, or all that pass the threshold: those are candidates, so rivals belong among them."""
    passed = options.passes(matches.scores)
    if not passed.any():
        raise AlmmError(
            tr("No spectrum of {file} passes the threshold. Relax it, or use another library.", file=library.source)
        )
    chosen = matches.indices[:, 0][matches.accepted[:, 0]] if options.keep == "best" else matches.indices[passed]
    if not len(chosen):
        raise AlmmError(
            tr(
                "No match in {file} is accepted, because other materials fit as well. Write all listed spectra that "
                "pass, or use another library.",
                file=library.source,
            )
        )
    return list(dict.fromkeys(chosen.tolist()))


def _table(unknown: Library, library: Library, matches: Matches) -> Table:
    rows = [
        [name, rank, library.names[index], library.classes[index], float(score), int(accepted), float(coverage)]
        for name, *ranked in zip(unknown.names, matches.indices, matches.scores, matches.accepted, matches.coverage)
        for rank, (index, score, accepted, coverage) in enumerate(zip(*ranked), 1)
        if not np.isnan(score)
    ]
    return Table(["endmember", "rank", "match", "class", "score", "accepted", "coverage"], rows)


def _report(unknown: Library, library: Library, matches: Matches, options: IdentificationJob) -> Report:
    report = Report(tr("Endmember identification"), unknown.source)
    counts = {"count": int(matches.accepted[:, 0].sum()), "all": len(unknown.names), "library": library.source}
    trust = tr("{count} of {all} endmembers have a match in {library}. A match is a likeness, and no proof.", **counts)
    step = tr("Look at each plot, and at the place on the map. For the others, try a library of likely materials.")
    report.opening([trust], [step])
    passed, rows = options.passes(matches.scores), []
    for at in zip(*np.nonzero(~np.isnan(matches.scores))):
        verdict = tr("yes") if matches.accepted[at] else tr("no")
        rival = library.names[matches.rivals[at]] if passed[at] and not matches.accepted[at] else ""
        match, coverage = library.names[matches.indices[at]], round(100 * float(matches.coverage[at]))
        rows.append([unknown.names[at[0]], int(at[1]) + 1, match, float(matches.scores[at]), coverage, verdict, rival])
    report.text(
        tr(
            "A match is accepted if it passes the threshold of {threshold:g} and has no rival: another material that "
            "fits as well or better. Coverage is the share of the endmember's bands that the match has. The score of "
            "an incomplete spectrum is marked down by as much as its bands are easier to fit.",
            threshold=options.threshold,
        )
    )
    score = tr("Angle (degrees)") if options.method == "angle" else tr("Fit (0 to 1)")
    headings = [tr("Endmember"), tr("Rank"), tr("Match"), score, tr("Coverage (%)"), tr("Accepted"), tr("Rival")]
    report.table(headings, rows)
    return report


def _plot_match(
    report: Report, name: str, spectrum: Array, library: Library, values: Array, best: Array, bands: BandSet
) -> None:
    matched = values[:, best]
    gains = np.nansum(matched * spectrum[:, None], axis=0) / np.maximum(
        np.nansum((matched + 0 * spectrum[:, None]) ** 2, axis=0), 1e-300
    )
    names = [name, *(library.names[index] for index in best)]
    caption = tr("{name} and its best matches, scaled to its brightness.", name=name)
    report.figure(
        caption, plots.spectra, np.column_stack([spectrum, matched * gains]), names, bands.wavelengths, bands.used
    )
