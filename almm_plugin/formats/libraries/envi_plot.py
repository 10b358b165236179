"""ENVI's ASCII plot files: a line 'Column n: name' for each column, then the columns."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from ...common.errors import AlmmError
from ...common.translation import tr
from .. import limits
from ..text import encoding_notes, open_text
from ..units import is_wavelength_unit
from .spectra import Spectra, check_counts
from .tables.band_labels import wavelength_heading_unit
from .tables.cells import Row, read_rows, take_sample
from .tables.in_columns import read_in_columns
from .tables.numerals import Numerals

_SIGNATURE = re.compile(r"(?<![^\r\n]).{0,8}ENVI\s+ASCII\s+Plot\s+File", re.IGNORECASE)
_COLUMN = re.compile(r"Column\s+(\d{1,9})\s*:(.*)", re.IGNORECASE)
_PLOT_STYLE = re.compile(r"~~\d*(?:##[\d,]*)?$")


def is_envi_plot(start: str) -> bool:
    return _SIGNATURE.search(start) is not None


def read_envi_plot(path: Path) -> Spectra:
    with open_text(path, limits.MAX_TABLE_BYTES) as stream:
        headings: list[str] = []
        lines_read = 0
        while True:
            position = stream.tell()
            line = stream.readline(limits.MAX_ROW_CHARACTERS)
            column = _COLUMN.match(line.strip())
            if column and int(column[1]) == len(headings) + 1:
                headings.append(_PLOT_STYLE.sub("", column[2]).strip())
                check_counts(path, len(headings) - 1, 1)
            elif not line or (headings and line.strip()):
                break
            lines_read += 1
        if len(headings) < 2 or column:
            raise AlmmError(
                tr("{file} lacks some of its lines 'Column n: name'. Export it from ENVI again.", file=path)
            )
        if wavelength_heading_unit(headings[0]) is None:
            headings[0] = "wavelength" if is_wavelength_unit(headings[0]) else "band"
        stream.seek(position)
        rows = read_rows(stream, None, path, lines_read)
        sample = take_sample(rows)
        numerals = Numerals(path, None, (cell for row in sample for cell in row.cells))
        spectra = read_in_columns(path, [Row(1, headings)], itertools.chain(sample, rows), numerals, len(headings))
        spectra.notes += encoding_notes(stream, path)
    spectra.namesakes_share_class = True
    return spectra
