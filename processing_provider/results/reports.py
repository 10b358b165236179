"""Reports in Processing's results viewer, which would call each of them "Report"."""

from __future__ import annotations

from typing import Any

_titles: dict[str, str] = {}  # by the report's path, until the viewer has it
_wrote_report: dict[str, bool] = {}  # by the algorithm's name, for its last run


def note_report(algorithm: str, path: Any, title: str) -> None:
    """`path` is None after a run that wrote no report."""
    _wrote_report[algorithm] = bool(path)
    if path:
        _titles[path] = title.replace("<", "\u2039")  # the viewer puts it into HTML as it is


def wrote_report(algorithm: str) -> bool:
    return _wrote_report.get(algorithm, True)


def name_reports() -> None:
    """The slot for a result that was added to the viewer."""
    from processing.core.ProcessingResults import resultsList

    newest = resultsList.getResults()[-1]
    if title := _titles.pop(newest.filename, None):
        newest.name = title
        resultsList.resultAdded.emit()
