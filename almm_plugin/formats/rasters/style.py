"""QGIS layer styles, as the text of `.qml` files."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Sequence

from ..colours import DIVERGING, SEQUENTIAL, fraction_ramp

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
LEGEND = "almm/legend"  # the property of a blend's layer that lists its classes and their colours, as JSON


def composite_style(bands: Sequence[int], low: float, high: float, alpha: int = -1, properties: str = "") -> str:
    """Three bands as red, green and blue, each stretched between the same fixed limits."""
    stretch = (
        f"<minValue>{low:.9g}</minValue><maxValue>{high:.9g}</maxValue><algorithm>StretchToMinimumMaximum</algorithm>"
    )
    channels = ("red", "green", "blue")
    body = "".join(f"<{channel}ContrastEnhancement>{stretch}</{channel}ContrastEnhancement>" for channel in channels)
    numbers = " ".join(f'{channel}Band="{band}"' for channel, band in zip(channels, bands))
    return _document(f'type="multibandcolor" {numbers}', body, alpha, properties)


def blend_style(classes: Sequence[str], colours: Sequence[str]) -> str:
    legend = f'<Option type="QString" name="{LEGEND}" value="{_attribute(json.dumps(list(zip(classes, colours))))}"/>'
    properties = f'<customproperties><Option type="Map">{legend}</Option></customproperties>\n'
    return composite_style(range(len(classes) + 1, len(classes) + 4), 0, 255, len(classes) + 4, properties)


def abundance_style(colours: Sequence[str]) -> str:
    """For the file itself, which can show three classes: the reddest, the greenest and the bluest."""
    if len(colours) == 1:
        return fraction_style(0, colours[0])
    levels, bands = [bytes.fromhex(colour[1:]) for colour in colours], [0, 0, 0]
    # How far each channel leads in each colour. Of two classes, the one that suits the third channel takes it too.
    leads = [(3 * own[channel] - sum(own), channel, band) for band, own in enumerate(levels, 1) for channel in range(3)]
    for may_repeat in (False, True):
        for _, channel, band in sorted(leads, reverse=True):
            if not bands[channel] and (may_repeat or band not in bands):
                bands[channel] = band
    return composite_style(bands, 0, 1)


def fraction_style(index: int, colour: str) -> str:
    """One class's abundance."""
    return ramp_style(fraction_ramp(colour), 0, 1, band=index + 1)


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


def class_style(classes: Sequence[str], colours: Sequence[str]) -> str:
    entries = "".join(
        f'<paletteEntry value="{number}" color="{colour}" alpha="255" label="{_attribute(name)}"/>'
        for number, (name, colour) in enumerate(zip(classes, colours), 1)
    )
    return _document('type="paletted" band="1"', f"<colorPalette>{entries}</colorPalette>")


def _attribute(text: str) -> str:
    escaped = html.escape(_NOT_XML.sub("\ufffd", text))
    return re.sub("[\t\n\r]", lambda match: f"&#{ord(match[0])};", escaped)


def _document(attributes: str, body: str, alpha: int = -1, properties: str = "") -> str:
    categories = "Symbology|CustomProperties" if properties else "Symbology"
    return (
        f'<!DOCTYPE qgis>\n<qgis version="3.22.0" styleCategories="{categories}">\n{properties}<pipe>\n'
        f'<rasterrenderer {attributes} opacity="1" alphaBand="{alpha}">\n'
        f"<minMaxOrigin><limits>None</limits></minMaxOrigin>\n{body}\n</rasterrenderer>\n</pipe>\n</qgis>\n"
    )
