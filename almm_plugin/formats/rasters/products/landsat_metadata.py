"""The scale and offset in the MTL file of a Landsat Collection 2 Level-2 product."""

from __future__ import annotations

import re

from ...limits import MAX_HEADER_BYTES
from ..file_layer import find_beside, read_text

_STANDARD = {"MULT": 2.75e-5, "ADD": -0.2}  # of all Collection 2 surface reflectance
# The same keys occur again, with other values, in the group that describes the Level-1 source.
_GROUP = "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS"
_NUMBER = r"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]{1,2})?"


def surface_scaling(path: str, scene: str, band: str) -> tuple[float, float, str | None]:
    """The gain and offset of `band`, and the MTL file beside `path`, which may be text, XML or JSON."""
    metadata = find_beside(path, *(f"{scene}_MTL.{extension}" for extension in ("txt", "xml", "json")))
    group = read_text(metadata, MAX_HEADER_BYTES).partition(_GROUP)[2] if metadata else ""
    group = re.split(f"{_GROUP}|}}|LEVEL1_", group, maxsplit=1)[0]
    values = dict(_STANDARD)
    for kind in values:
        if found := re.search(rf'REFLECTANCE_{kind}_BAND_{band[1:]}[\s"]*[=>:][\s"]*({_NUMBER})[\s"<]', group):
            values[kind] = float(found[1])
    return values["MULT"] or _STANDARD["MULT"], values["ADD"], metadata
