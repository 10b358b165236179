"""The day on which an image was taken, from its metadata or from the names of its files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import PurePath
from typing import Any

from ..gdal_calls import gdal_attempt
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
_FIRST_YEAR = 1972  # Landsat 1; 1970 stands for a time that was never set
_YEAR = r"(19[7-9]\d|20\d\d)"
# AVIRIS-3 and 5 put the day straight after their own number.
_DAY = re.compile(rf"(?:(?<!\d)|(?<=AV[35])){_YEAR}([-_.]?)(\d\d)\2(\d\d)(?:\d{{4}}|\d{{6}})?(?!\d)")
# After an easting of six digits, seven digits are a northing. Old Landsat names run path, row and day together.
_DAY_OF_YEAR = re.compile(rf"(?:(?<!\d)(?<!\d{{6}}_)|(?<=L[CETOM]\d{{7}})){_YEAR}(\d{{3}})(?!\d)")
_MONTH_OR_YEAR = re.compile(rf"(?<![^\W_]){_YEAR}(?:[-_.](0[1-9]|1[0-2]))?(?![^\W_]|[-_.]\d)")
_YEAR_LAST = re.compile(rf"(?<!\d)\d\d?[-_.]\d\d?[-_.]{_YEAR}(?!\d)")  # the day or the month may come first
_YEAR_LAST_THEN_TIME = re.compile(rf"(?<![^\W_])[0-3]\d([-_.])[0-3]\d\1{_YEAR}\1\d\d\1\d\d")


def acquisition_day(cube: Cube) -> str:
    """As 2023-07-08, or empty. A product's image keeps its delivered name, in whatever folder or archive it lies."""
    image = _image_of(cube)
    stated = (str(value) for key, value in _items_of(image) if _ITEMS.fullmatch(key))
    found = _first_day([*stated, _plain_path(image.path).name, _plain_path(cube.path).name])
    # A VRT's sources count only if they agree: a mosaic of several days has no date.
    days = _days_of_files(cube)
    return found or (days.pop() if len(days) == 1 else "")


def acquisition_date(cube: Cube) -> str:
    """The day; else 2023-07 or 2023 if the name tells no more; else the day in its folder's name; else empty."""
    if day := acquisition_day(cube):
        return day
    path = _plain_path(cube.path)
    if _YEAR_LAST.search(path.name):
        return ""
    parts = [part for part in _MONTH_OR_YEAR.finditer(path.name) if _is_possible(date(int(part[1]), 1, 1))]
    if parts:
        return "-".join(filter(None, parts[0].groups()))
    return "" if _days_of_files(cube) else _first_day([path.parent.name])


def _image_of(cube: Cube) -> Any:
    """The raster or container with the first band. A product's other files may be damaged, and still it is read."""
    return (cube.opened or cube.layers)[0] if isinstance(cube, Product) else cube


def _items_of(image: Raster | Container) -> list[tuple[str, object]]:
    if isinstance(image, Container):
        return list(image.attributes().items())
    items: list[tuple[str, object]] = list(image.items.items())
    with gdal_attempt(), image.borrowed() as dataset:
        for domain in ("IMAGERY", "ENVI"):
            items += (dataset.GetMetadata(domain) or {}).items()
    return items


def _plain_path(path: str | PurePath) -> PurePath:
    """Without the query of a signed address, which holds the day on which that expires."""
    return PurePath(str(path).partition("?")[0])


def _days_of_files(cube: Cube) -> set[str]:
    return {_first_day([_plain_path(file).name]) for file in cube.files} - {""}


def _first_day(texts: Iterable[str]) -> str:
    """The first in the first text that has one: products put the day of processing later in their names."""
    for text in texts:
        if days := [found for found in _days_in(_YEAR_LAST_THEN_TIME.sub(" ", text)) if _is_possible(found[1])]:
            return min(days)[1].isoformat()
    return ""


def _days_in(text: str) -> Iterator[tuple[int, date]]:
    """Each after its position."""
    for match in _DAY.finditer(text):
        with suppress(ValueError):
            yield match.start(), date(int(match[1]), int(match[3]), int(match[4]))
    for match in _DAY_OF_YEAR.finditer(text):
        if (day := date(int(match[1]), 1, 1) + timedelta(int(match[2]) - 1)).year == int(match[1]):
            yield match.start(), day


def _is_possible(day: date) -> bool:
    """The 2048 of a tile's size is no year. Another time zone may be a day ahead."""
    return day.year >= _FIRST_YEAR and day <= date.today() + timedelta(1)
