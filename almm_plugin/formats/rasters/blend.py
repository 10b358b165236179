"""The view of a map of fractions that blends all classes in their colours. It is a VRT, which any QGIS can draw.

Its first bands are the fractions themselves, so that identifying a pixel shows them. Red, green, blue and alpha follow.
"""

from __future__ import annotations

import html
from collections.abc import Sequence
from pathlib import Path

from .grid import Grid
from .style import blend_style
from .view_files import blend_path, style_path
from .vrt_parts import metadata, place, source

MOST_CLASSES = 100  # drawing reads every class three times


def write_blend(path: Path, grid: Grid, classes: Sequence[str], colours: Sequence[str], nodata: float) -> None:
    """For the map at `path`. Where the fractions sum to less than one, the rest is white."""
    numbers, (rows, columns) = range(1, len(classes) + 1), grid.shape

    def scaled(number: int, ratio: float, offset: float, more: str = "") -> str:
        changes = f"<ScaleOffset>{offset}</ScaleOffset><ScaleRatio>{ratio}</ScaleRatio>{more}"
        return source(path.name, number, grid.shape, changes, is_beside=True)

    bands = [
        (name, f"<NoDataValue>{nodata}</NoDataValue>" + source(path.name, number, grid.shape, is_beside=True), "")
        for number, name in zip(numbers, classes)
    ]
    for name, levels in zip(("red", "green", "blue"), zip(*(bytes.fromhex(colour[1:]) for colour in colours))):
        terms = "".join(scaled(number, level - 255, 255 * (number == 1)) for number, level in zip(numbers, levels))
        # GDAL sums no fewer than two sources.
        function = "<PixelFunctionType>sum</PixelFunctionType>" if len(classes) > 1 else ""
        bands.append((name, function + terms, ' subClass="VRTDerivedRasterBand"' if function else ""))
    bands.append(("alpha", scaled(1, 0, 255, f"<NODATA>{nodata}</NODATA>"), ""))
    lines = [f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}">', *place(grid)]
    lines.append(metadata({"ALMM_METHOD": "blend"}))
    for number, (name, body, kind) in enumerate(bands, 1):
        described = f"<Description>{html.escape(name)}</Description>"
        lines.append(f'<VRTRasterBand dataType="Float32" band="{number}"{kind}>{described}{body}</VRTRasterBand>')
    view = blend_path(path)
    view.write_text("\n".join([*lines, "</VRTDataset>", ""]), encoding="utf-8", errors="replace")
    style_path(view).write_text(blend_style(classes, colours), encoding="utf-8")
