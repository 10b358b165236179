"""The names of the files that say how a raster is drawn. QGIS reads this at start-up, so it imports nothing heavy."""

from __future__ import annotations

from pathlib import Path

_BLEND = ".colours.vrt"


def style_path(raster: str | Path) -> Path:
    return Path(raster).with_suffix(".qml")


def blend_path(raster: str | Path) -> Path:
    """Of the view that blends the raster's classes."""
    return Path(raster).with_name(Path(raster).name + _BLEND)


def behind_blend(path: str) -> str:
    """The raster that `path` is a blend of, or else `path`. A job that is given the view means its fractions."""
    return path.removesuffix(_BLEND)
