"""The colours that a library gives its spectra: in a field, or in the QGIS style of its layer."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ...common.errors import AlmmError
from ...common.library import Library
from .spectra import COLOUR_FIELDS, Spectra, find_field

if TYPE_CHECKING:
    from ..rasters.xml_file import Element

_HEX = re.compile(r"#?([0-9a-f]{6})|#([0-9a-f]{3})")
# QGIS follows the channels with the opacity and, since 3.38, with the same colour in other notations.
_CHANNELS = re.compile(r"(?:rgba?)?[(\[]?\s*(\d{1,3})[,;\s]+(\d{1,3})[,;\s]+(\d{1,3})(?:[,;\s)\]].*)?", re.ASCII)
_NAMED = {
    **{"black": "#000000", "white": "#ffffff", "grey": "#808080", "gray": "#808080", "red": "#ff0000"},
    **{"green": "#008000", "blue": "#0000ff", "yellow": "#ffff00", "cyan": "#00ffff", "magenta": "#ff00ff"},
    **{"orange": "#ffa500", "brown": "#a52a2a", "purple": "#800080", "pink": "#ffc0cb"},
}


def _parse_colour(text: str) -> str:
    """As #rrggbb, or "" if `text` is no colour."""
    text = text.strip().lower()
    if match := _HEX.fullmatch(text):
        return "#" + (match[1] or "".join(2 * digit for digit in match[2]))
    if (match := _CHANNELS.fullmatch(text)) and max(map(int, match.groups())) < 256:
        return "#" + bytes(map(int, match.groups())).hex()
    return _NAMED.get(text, "")


def stated_colours(part: Spectra, class_field: str) -> list[str]:
    """One for each spectrum, "" where it has none."""
    if heading := find_field(part.fields, *(f"{class_field} {word}" for word in COLOUR_FIELDS), *COLOUR_FIELDS):
        return list(map(_parse_colour, part.fields[heading]))
    heading = find_field(part.fields, class_field) or find_field(part.fields, "name")
    legend = part.legends.get(heading or "")
    return [legend.get(text, "") for text in part.fields[heading]] if heading and legend else [""] * len(part.names)


def read_legends(style: str) -> dict[str, dict[str, str]]:
    """For a QGIS style by categories, its field and the colour of each value. A damaged style has none."""
    try:
        from ..rasters.xml_file import parse_xml  # libraries are read without GDAL too

        renderers = parse_xml(style, "").all("renderer-v2")
    except AlmmError:
        return {}
    legends = {}
    for renderer in renderers:
        colours = {symbol.attribute("name"): _symbol_colour(symbol) for symbol in renderer.all("symbol")[::-1]}
        legends[renderer.attribute("attr").strip('"')] = {
            category.attribute("value"): colours.get(category.attribute("symbol"), "")
            for category in renderer.all("category")
            if category.attribute("value")
        }
    return legends


def colour_column(library: Library) -> tuple[list[str], list[list[str]]]:
    """The heading and each spectrum's cells to write: none at all for a library without colours."""
    if not any(library.colours):
        return [], [[] for _ in library.names]
    return [COLOUR_FIELDS[0]], [[colour] for colour in library.colours]


def _symbol_colour(symbol: Element) -> str:
    settings = [(prop.attribute("k"), prop.attribute("v")) for prop in symbol.all("prop")]
    for options in symbol.all("Option"):
        settings += [(option.attribute("name"), option.attribute("value")) for option in options.all("Option")]
    return next((_parse_colour(value) for name, value in settings if name in ("color", "line_color")), "")
