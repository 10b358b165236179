"""What shaped a result, and the options that were set but did not."""

from __future__ import annotations

import os
import re
from typing import Any

from ...common.options import Options
from ...common.parameter_kinds import is_unset
from ...common.parameters import CLASS_FIELD, SEED, THREADS
from ...common.progress import Progress
from ...common.translation import listed, tr
from .images.band_lists import format_bands
from .images.scene import Scene
from .matching import Materials
from .options import SceneOptions

_ALWAYS_AT_WORK = (SEED, THREADS)
_SECRETS = re.compile(r"(?<=://)[^/@]*@|\?.*")  # the password or signature in an address; maps get passed on


def settings(scene: Scene, materials: Materials, options: SceneOptions) -> dict[str, Any]:
    """For a result's metadata and its report. Call it once the method is built."""
    area, extent = getattr(options, "area", None), getattr(options, "extent", None)
    inputs = {
        "library": materials.source or "extracted from the image",
        "class_field": getattr(options, "class_field", None) if materials.source else None,
        "mask": origin_of(options.mask),
        "sensor": scene.image.sensor and scene.image.sensor.name,
        "wavelengths": origin_of(getattr(options, "wavelengths", None)),
        "area": origin_of(getattr(area, "source", area)),
        "extent": extent if extent is None or isinstance(extent, str) else ",".join(map(str, extent)),
        **_scaling(scene),
        "excluded_bands": "; ".join(f"{format_bands(bands, None)} ({reason})" for reason, bands in scene.dropped),
    }
    return {**options.used, "seed": options.seed, **{name: value for name, value in inputs.items() if value}}


def _scaling(scene: Scene) -> dict[str, float]:
    """Where it is not the file's own."""
    own, read = scene.image.encoding, scene.encoding
    if (own.gain[scene.bands] == read.gain).all() and (own.offset[scene.bands] == read.offset).all():
        return {}
    return {"data_scale": float(read.gain[0]), "data_offset": float(read.offset[0])}


def origin_of(given: object) -> str | None:
    if isinstance(given, (str, os.PathLike)):
        return _SECRETS.sub("", os.fspath(given)) if "://" in os.fspath(given) else os.fspath(given)
    return None if is_unset(given) else "given in memory"


def warn_of_idle_options(options: Options, progress: Progress) -> None:
    """Such as a weight of another method, or a way of learning beside a saved dictionary."""
    has_library = bool(getattr(options, "endmembers", None))
    idle = [
        parameter.name
        for parameter in options.declared()
        if options.is_changed(parameter)
        and parameter.keyword not in options.used
        and parameter not in _ALWAYS_AT_WORK
        and not (parameter == CLASS_FIELD and has_library)
    ]
    if idle:
        progress.warn(
            tr("With the other settings and these inputs, {names} had no effect on the result.", names=listed(idle))
        )
