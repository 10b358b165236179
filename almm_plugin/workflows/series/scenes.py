"""The scenes of a series: each once, and each under a name of its own."""

from __future__ import annotations

import glob
import os
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...common.errors import AlmmError
from ...common.parameter_kinds import FileName
from ...common.raster_request import RasterRequest
from ...common.translation import tr
from ...formats.rasters.file_layer import is_virtual, name_of
from ...formats.rasters.opening import data_file
from ...formats.rasters.products.providers import identify_product

_SIDE_FILES = (".aux.xml", ".ovr", ".qml", ".msk", ".prj", ".tfw", ".json", ".csv", ".html", ".colours.vrt")
_ENDINGS = re.compile(r"(\.(safe|zip|tar|gz|tgz))+$|\.[a-z][a-z\d]{1,3}$", re.IGNORECASE)
_UNSAFE = re.compile(r'[<>:"/\\|?*\x00-\x1f]')


@dataclass(frozen=True)
class SeriesScene:
    name: str  # its outputs start with it
    request: RasterRequest


def list_scenes(inputs: Any, own_folders: Iterable[os.PathLike[str]]) -> list[SeriesScene]:
    """`inputs` are paths, which may have wildcards. Several files of one product are one scene.

    A wildcard may catch the series' `own_folders`, which are scenes only if they hold a product.
    """
    given = inputs if isinstance(inputs, Iterable) and not isinstance(inputs, str) else [inputs]
    scenes: dict[str, SeriesScene] = {}
    own = set(map(os.path.normcase, own_folders))
    requests = ((one, request) for one in given if FileName("INPUTS", None).check(one) for request in _expanded(one))
    for one, request in requests:
        place, name = request.path, name_of(request.path.rstrip("/\\").partition("?")[0])
        try:
            place, name = identify_product(request.path) or (data_file(request.path), name)
        except AlmmError:  # the scene's own run says what is wrong with it
            if os.path.normcase(place) in own and "*" in RasterRequest.of(one).path:
                continue
        scenes.setdefault(os.path.normcase(place), SeriesScene(_UNSAFE.sub("_", _ENDINGS.sub("", name)), request))
    if not scenes:
        raise AlmmError(tr("INPUTS is empty. Choose the rasters or products of the series."))
    counts = Counter(scene.name.casefold() for scene in scenes.values())
    return [
        replace(scene, name=f"{scene.name}-{zlib.crc32(os.fsencode(place)):08x}")
        if counts[scene.name.casefold()] > 1
        else scene
        for place, scene in scenes.items()
    ]


def _expanded(given: str | os.PathLike[str]) -> Iterator[RasterRequest]:
    """With paths from the root, since workers have another working folder."""
    request = RasterRequest.of(given)
    if is_virtual(request.path) or not (os.path.exists(request.path) or "*" in request.path):
        yield request
        return
    pattern = "*".join(map(glob.escape, request.path.split("*")))
    paths = [request.path] if os.path.exists(request.path) else sorted(glob.glob(pattern, recursive=True))
    kept = [path for path in paths if path == request.path or not path.lower().endswith(_SIDE_FILES)]
    yield from (replace(request, path=os.path.abspath(path)) for path in kept or [request.path])
