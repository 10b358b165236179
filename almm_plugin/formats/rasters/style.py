"""QGIS layer styles, as the text of `.qml` files."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence

from ..colours import DIVERGING, SEQUENTIAL, class_colour

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def composite_style(bands: Sequence[int], low: float, high: float) -> str:
    """Three bands as red, green and blue, each stretched between the same fixed limits."""
    stretch = (
        f"<minValue>{low:.9g}</minValue><maxValue>{high:.9g}</maxValue><algorithm>StretchToMinimumMaximum</algorithm>"
    )
    channels = ("red", "green", "blue")
    body = "".join(f"<{channel}ContrastEnhancement>{stretch}</{channel}ContrastEnhancement>" for channel in channels)
    numbers = " ".join(f'{channel}Band="{band}"' for channel, band in zip(channels, bands))
    return _document(f'type="multibandcolor" {numbers}', body)


def abundance_style(n_classes: int) -> str:
    if n_classes == 1:
        return fraction_style(0)
    # Red against cyan for two classes: red against green would be lost on many readers.
    return composite_style((1, 2, min(n_classes, 3)), 0, 1)


def fraction_style(index: int) -> str:
    """One class's abundance, from white to its colour."""
    return ramp_style(("#ffffff", class_colour(index)), 0, 1, band=index + 1)


def diverging_style(centre: float, reach: float) -> str:
    return ramp_style(DIVERGING, centre - reach, centre + reach)


def error_style(high: float) -> str:
    return ramp_style(SEQUENTIAL, 0, float(f"{high:.2g}") or 1.0)


def ramp_style(colours: Sequence[str], low: float, high: float, band: int = 1) -> str:
    values = [low + (high - low) * step / (len(colours) - 1) for step in range(len(colours))]
    items = "".join(
        f'<item value="{value:.9g}" color="{colour}" alpha="255" label="{value:.3g}"/>'
        for value, colour in zip(values, colours)
    )
    # The legend lists the items: a continuous one labels only the two ends, and with too few digits.
    shader = (
        f'<colorrampshader colorRampType="INTERPOLATED" clip="0" minimumValue="{low:.9g}" maximumValue="{high:.9g}">'
        f'{items}<rampLegendSettings useContinuousLegend="0"/></colorrampshader>'
    )
    limits = f'classificationMin="{low:.9g}" classificationMax="{high:.9g}"'
    return _document(f'type="singlebandpseudocolor" band="{band}" {limits}', f"<rastershader>{shader}</rastershader>")


def class_style(classes: Sequence[str]) -> str:
    entries = "".join(
        f'<paletteEntry value="{index + 1}" color="{class_colour(index)}" alpha="255" label="{_attribute(name)}"/>'
        for index, name in enumerate(classes)
    )
    return _document('type="paletted" band="1"', f"<colorPalette>{entries}</colorPalette>")


def _attribute(text: str) -> str:
    escaped = html.escape(_NOT_XML.sub("\ufffd", text))
    return re.sub("[\t\n\r]", lambda match: f"&#{ord(match[0])};", escaped)


def _document(attributes: str, body: str) -> str:
    return (
        '<!DOCTYPE qgis>\n<qgis version="3.22.0" styleCategories="Symbology">\n<pipe>\n'
        f'<rasterrenderer {attributes} opacity="1" alphaBand="-1">\n'
        f"<minMaxOrigin><limits>None</limits></minMaxOrigin>\n{body}\n</rasterrenderer>\n</pipe>\n</qgis>\n"
    )
