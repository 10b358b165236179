"""Numbers as spreadsheets write them, in any locale."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from ....common.errors import AlmmError
from ....common.translation import tr

_NUMBER = re.compile(
    r"[-+\u2212]?(?:\d+(?:[.,'\u2019\u00a0\u2009\u202f]\d+){0,5}\.?|[.,]\d+|[1-9]\d{0,2}(?: \d{3}){1,4}(?:[.,]\d+)?)"
    r"(?:[eE][-+]?\d+)?(?:\s?%)?"
)
_MISSING = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "<na>", "nan", "-nan", "null", "none", "nodata", "no data"}
    | {"inf", "-inf", "+inf", "infinity", "-infinity"}
)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|[^\W\d]+(?:/0)?[!?])", re.IGNORECASE)
# In 1,234 and 1.234 the mark may be a decimal mark or may group thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,'\u2019 ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.'\u2019 ]\d{3})+(?:,\d*)?"),
}


def is_number(cell: str) -> bool:
    # East Asian keyboards type a full-width point.
    return _NUMBER.fullmatch(cell.strip().replace("\uff0e", ".")) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell) is not None


def are_values(cells: Sequence[str]) -> bool:
    """Whether `cells` are mostly numbers or gaps. One mistyped cell must not hide a row of data."""
    first = cells[:50]
    return 2 * sum(is_number(cell) or is_missing(cell) for cell in first) > len(first)


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that leaves no doubt about it."""
    for cell in map(str.strip, cells):
        if ("." in cell or "," in cell) and is_number(cell) and not _AMBIGUOUS.fullmatch(cell):
            mark = max(".,", key=cell.rfind)
            if cell.count(mark) == 1:
                return mark
    return None


class Numerals:
    """Reads the numbers of one file, which all have the same decimal mark."""

    def __init__(self, path: Path, separator: str | None, sample: Iterable[str] = ()) -> None:
        self._path = path
        self._separator = separator
        self.mark = evident_mark(sample)

    def parse(self, cells: Sequence[str], line: int) -> list[float]:
        """The values of `cells`, with NaN for gaps."""
        joined = "\n".join(cells)
        if self.mark is None and ("," in joined or "." in joined):
            self.mark = evident_mark(cells) or self._likely_mark(cells, line)
        plain = cells
        if self.mark == "," and "." not in joined and joined.count("\n") == len(cells) - 1:
            plain = joined.replace(",", ".").split("\n")
        elif self.mark == "," or "_" in joined:
            return [self._parse_cell(cell, line) for cell in cells]
        try:
            return list(map(float, [cell or "nan" for cell in plain] if "" in plain else plain))
        except ValueError:
            return [self._parse_cell(cell, line) for cell in cells]

    def _likely_mark(self, cells: Sequence[str], line: int) -> str | None:
        doubtful = next((cell for cell in map(str.strip, cells) if _AMBIGUOUS.fullmatch(cell)), None)
        if doubtful is None:
            return None
        mark = "," if "," in doubtful else "."
        # Thousands would be grouped throughout, leaving the whole numbers below 1000 bare.
        has_bare_hundreds = any(cell.isdigit() and len(cell) == 3 for cell in cells)
        expected = {";": ",", ",": "."}.get(self._separator or "", ".")
        if (mark == "," and mark != expected) or (has_bare_hundreds and self._separator == ";"):
            raise AlmmError(
                tr(
                    "{file}, line {line}: '{value}' may have a decimal mark or a thousands separator. "
                    "Save the table with decimal points and without thousands separators.",
                    file=self._path,
                    line=line,
                    value=doubtful,
                )
            )
        return mark

    def _parse_cell(self, cell: str, line: int) -> float:
        text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip()
        if is_missing(text):
            return math.nan
        divisor = 100 if text.endswith("%") else 1
        text = text.removesuffix("%").rstrip()
        mark = self.mark or "."
        if _GROUPED[mark].fullmatch(text):
            text = re.sub(rf"[^-+\d{mark}]", "", text)
        if is_number(text) and "%" not in text and set(text) & set(".,'\u2019 ") <= {mark} and text.count(mark) <= 1:
            return float(text.replace(mark, ".")) / divisor
        raise AlmmError(
            tr(
                "{file}, line {line}: '{value}' is not a number with the decimal mark '{mark}'. "
                "Correct it, or leave the cell empty.",
                file=self._path,
                line=line,
                value=cell[:80],
                mark=mark,
            )
        )
