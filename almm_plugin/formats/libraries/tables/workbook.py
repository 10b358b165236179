"""Excel workbooks, each sheet of which is read as a CSV file would be."""

from __future__ import annotations

from pathlib import Path

from ....common.errors import AlmmError
from ....common.translation import listed, tr
from ..spectra import NotALibrary, Spectra, find_field
from .delimited import read_table
from .in_columns import unknown_layout
from .xlsx import Workbook, open_workbook


def read_workbook(path: Path, sheet: str | None = None) -> Spectra:
    """The chosen sheet, or else the first whose bands are known, or else the first that is a table of spectra."""
    with open_workbook(path) as workbook:
        if sheet is not None:
            named = find_field(workbook.sheets, sheet)
            if named is None:
                raise AlmmError(
                    tr(
                        "{file} has no sheet '{sheet}'. Choose one of: {all}.",
                        file=path,
                        sheet=sheet,
                        all=listed(list(workbook.sheets)),
                    )
                )
            return read_table(path, workbook.rows(named), "\t")
        sheet, spectra = _first_library(workbook, path)
        if len(workbook.sheets) > 1:
            spectra.notes.append(
                tr(
                    "{file} has several sheets ({all}); '{sheet}' was read. "
                    "For another, add |layername= and its name to the path.",
                    file=path.name,
                    all=listed(list(workbook.sheets)),
                    sheet=sheet,
                )
            )
    return spectra


def _first_library(workbook: Workbook, path: Path) -> tuple[str, Spectra]:
    fallback = None
    for sheet in workbook.sheets:
        try:
            spectra = read_table(path, workbook.rows(sheet), "\t")
        except NotALibrary:
            continue
        except AlmmError as error:
            if len(workbook.sheets) == 1:
                raise
            hint = tr("That is in the sheet '{sheet}'. For another, add |layername= and its name.", sheet=sheet)
            raise AlmmError(f"{error} {hint}") from None
        if spectra.groups[0].wavelengths is not None or spectra.groups[0].band_names:
            return sheet, spectra
        fallback = fallback or (sheet, spectra)
    if fallback is None:
        raise unknown_layout(path)
    return fallback
