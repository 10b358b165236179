"""Lists of bands as users type and read them: `1-4,76` or `1340-1460nm`."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ....common.arrays import Array
from ....common.errors import AlmmError
from ....common.progress import Progress
from ....common.translation import tr
from ....formats.units import is_known_unit, to_nanometres

_NUMBER = r"(\d{1,9}(?:\.\d*)?)\s*(nm|[u\u00b5\u03bc]m|nanomet\w+|micr\w+)?"
_ITEM = re.compile(rf"{_NUMBER}(?:\s*[-:\u2010-\u2015\u2212]\s*{_NUMBER})?(?:\s*[,;][\s,;]*|\s+|$)", re.IGNORECASE)


def parse_bands(text: Any, n_bands: int, wavelengths: Array | None, progress: Progress) -> Array:
    """Which of the image's bands `text`, or a sequence of 1-based numbers, names."""
    if text is not None and not isinstance(text, str):
        text = ",".join(map(str, np.ravel(list(text) if hasattr(text, "__iter__") else text)))
    text = (text or "").strip(" \t\r\n,;\ufeff")
    if any(map(_follows_decimal_comma, _ITEM.finditer(text))):
        raise _refusal(text, tr("a decimal comma cannot be told from one between bands; decimals take a point"))
    named, position = np.zeros(n_bands, bool), 0
    while position < len(text):
        item = _ITEM.match(text, position)
        if item is None:
            raise _refusal(text[position:], tr("it is not a band number or a range"))
        position, shown = item.end(), item[0].strip(" \t\r\n,;")
        ends, units = np.array([float(item[1]), float(item[3] or item[1])]), (item[2] or item[4], item[4] or item[2])
        if not units[0]:
            if (ends % 1).any() or ends.min() < 1 or ends.max() > n_bands:
                raise _refusal(shown, tr("the image's bands are numbered 1 to {count}", count=n_bands))
            if ends[0] > ends[1]:  # as in 1,34-1,46um
                raise _refusal(shown, tr("it runs backwards; decimals take a point"))
            named[int(ends.min()) - 1 : int(ends.max())] = True
            continue
        if wavelengths is None or not all(map(is_known_unit, units)):
            raise _refusal(
                shown, tr("the image has no wavelengths (set SENSOR or WAVELENGTHS), or the unit is unknown")
            )
        low, high = sorted(to_nanometres(ends[index : index + 1], units[index])[0] for index in (0, 1))
        if not high > 100 or low > 1e5:
            raise _refusal(shown, tr("that is no wavelength of light; check its unit"))
        inside = (wavelengths >= low - 1e-6) & (wavelengths <= high + 1e-6)
        if low == high and np.nanmin(np.abs(wavelengths - low)) <= 10:
            inside[np.nanargmin(np.abs(wavelengths - low))] = True
        if not inside.any() and re.search(r"\d,\s*$", text[: item.start()]):  # as in 2,200nm
            progress.warn(
                tr(
                    "The bands to exclude hold '{item}', where the image has no band, and the number before it is "
                    "taken as a band's. Write wavelengths without commas, as 2200nm or 2.2um.",
                    item=shown,
                )
            )
        named |= inside
    return named


def _follows_decimal_comma(item: re.Match[str]) -> bool:
    """As the `4um` of `2,4um` does, and the `5nm` of `940,5nm`. The `940nm` of `76,940nm` does not."""
    is_tight = re.search(r"\d,$", item.string[: item.start()]) is not None
    unit = (item[2] or item[4] or "").lower()
    return bool(unit) and is_tight and "." not in item[1] and (not unit.startswith("n") or float(item[1]) < 100)


def _refusal(item: str, cause: str) -> AlmmError:
    return AlmmError(
        tr(
            "The bands to exclude hold '{item}', but {cause}. Write band numbers as 1-4,76 and wavelengths as "
            "1340-1460nm.",
            item=item[:40],
            cause=cause,
        )
    )


def format_bands(indices: Array, most: int | None = 12) -> str:
    """0-based `indices` as 1-based ranges, of which `most` are shown."""
    runs = np.split(indices + 1, np.flatnonzero(np.diff(indices) != 1) + 1)
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return ", ".join(texts if most is None or len(texts) <= most else [*texts[:most], "..."])
