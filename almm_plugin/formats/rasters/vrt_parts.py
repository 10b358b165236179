"""The pieces of XML that our VRTs are made of."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping

from .grid import Grid


def source(path: str, band: int, shape: tuple[int, int], changes: str = "", is_beside: bool = False) -> str:
    kind, whole = "Complex" if changes else "Simple", f'xOff="0" yOff="0" xSize="{shape[1]}" ySize="{shape[0]}"'
    return (
        f'<{kind}Source><SourceFilename relativeToVRT="{is_beside:d}">{html.escape(path)}</SourceFilename>'
        f"<SourceBand>{band}</SourceBand><SrcRect {whole}/><DstRect {whole}/>{changes}</{kind}Source>\n"
    )


def metadata(items: Mapping[str, str]) -> str:
    entries = "".join(f'<MDI key="{html.escape(key)}">{html.escape(value)}</MDI>' for key, value in items.items())
    return f"<Metadata>{entries}</Metadata>"


def place(grid: Grid) -> Iterator[str]:
    if grid.control_points:
        yield f'<GCPList Projection="{html.escape(grid.crs)}">'
        for x, y, z, column, row in grid.control_points:
            yield f'<GCP Pixel="{column!r}" Line="{row!r}" X="{x!r}" Y="{y!r}" Z="{z!r}"/>'
        yield "</GCPList>"
    elif grid.crs:
        yield f"<SRS>{html.escape(grid.crs)}</SRS>"
    if grid.transform:
        yield f"<GeoTransform>{', '.join(repr(float(value)) for value in grid.transform)}</GeoTransform>"
    if grid.rpc:
        yield metadata(grid.rpc).replace("<Metadata>", '<Metadata domain="RPC">')
