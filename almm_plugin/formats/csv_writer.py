"""CSV tables that are safe to open in a spreadsheet."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..common.progress import checkpoint

# Apostrophes before a formula are guarded too, so that the guard can be taken off without doubt.
_FORMULA = re.compile(r"'*[\t\r]|[\s']*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^[\s#\ufeff]|\s$')


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV. Numbers keep every digit; None and NaN give empty cells."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        for row in itertools.chain([header], rows):
            checkpoint()
            stream.write(",".join(map(_cell, row)) + "\n")


def unguard(cell: str) -> str:
    """The text that `write_table` was given for `cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _cell(value: object) -> str:
    if isinstance(value, (float, np.floating)):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, (int, np.integer)):
        return str(value)
    text = "" if value is None else str(value)
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
