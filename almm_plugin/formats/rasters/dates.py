"""The day on which an image was taken, from its metadata or from the names of its files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import PurePath

from .cube import Cube
from .products.container import Container
from .products.product import Product
from .raster import Raster

DATE_ITEM = "ALMM_DATE"
# Not TIFF's own date, which is when the file was written.
_ITEMS = re.compile(
    rf"{DATE_ITEM}|acquisition[ _]?(date|time|datetime)|date_acquired|sensing_time|time_coverage_start|"
    r"product_?start_?time",
    re.IGNORECASE,
)
_YEAR = r"(19[7-9]\d|20\d\d)"
_DAY = re.compile(rf"(?<!\d){_YEAR}([-_.]?)(\d\d)\2(\d\d)(?:\d{{4}}|\d{{6}})?(?!\d)")
_DAY_OF_YEAR = re.compile(rf"(?:(?<!\d)|(?<=L[CETOM]\d{{7}})){_YEAR}(\d{{3}})(?!\d)")
_MONTH_OR_YEAR = re.compile(rf"(?<![^\W_]){_YEAR}(?:[-_.](0[1-9]|1[0-2]))?(?![^\W_]|[-_.]\d)")
_DAY_FIRST = re.compile(rf"(?<!\d)\d\d?[-_.]\d\d?[-_.]{_YEAR}(?!\d)")


def acquisition_date(cube: Cube, name: str) -> str:
    """As 2023-07-08; as 2023-07 or 2023 if its `name` tells no more; or empty."""
    own = PurePath(cube.path)
    # A VRT's sources count only if they agree: a mosaic of several days has no date.
    sources = {_day_in([file.name]) for file in cube.files} - {""}
    by_sources = sources.pop() if len(sources) == 1 else ""
    found = _day_in([*_stated(cube), name, own.name]) or by_sources
    if not found and not _DAY_FIRST.search(name) and (part := _MONTH_OR_YEAR.search(name)):
        return "-".join(filter(None, part.groups()))
    return found or _day_in([own.parent.name])


def _stated(cube: Cube) -> Iterator[str]:
    for part in cube.opened if isinstance(cube, Product) else [cube]:
        items = part.attributes() if isinstance(part, Container) else {}
        if isinstance(part, Raster):
            with part.borrowed() as dataset:
                items = {
                    key: value
                    for domain in ("", "IMAGERY", "ENVI")
                    for key, value in dataset.GetMetadata(domain).items()
                }
        yield from (str(value) for key, value in items.items() if _ITEMS.fullmatch(key))


def _day_in(texts: Iterable[str]) -> str:
    """The first in the first text that has one: products put the day of processing later in their names."""
    for text in texts:
        for year, _, month, day in _DAY.findall(text):
            with suppress(ValueError):
                return date(int(year), int(month), int(day)).isoformat()
        for year, number in _DAY_OF_YEAR.findall(text):
            if (found := date(int(year), 1, 1) + timedelta(int(number) - 1)).year == int(year):
                return found.isoformat()
    return ""
