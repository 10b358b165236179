"""What is saved beside an abundance map, so that any of its pixels can be explained later without the library."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common import parameters as known
from ...common.arrays import Array
from ...common.options import File
from ...common.parameter_kinds import Text, is_unset
from ...common.progress import Progress
from ...common.raster_request import BandNodata, RasterRequest
from ...core.pixels.blocks import BlockSolver
from ...core.pixels.encoding import Encoding
from ...core.unmixing.almm.uncertainty import ErrorModel, describe_errors, fit_error_model, rebuild_errors
from ...core.unmixing.description import describe_almm, describe_built, rebuild
from ...core.unmixing.method import Method
from ...formats.model_file import damaged, model_file, read_model, write_model
from ...formats.rasters.file_layer import archive_of, is_virtual
from ...formats.vectors.region import Region
from ..steps.images.band_lists import format_bands, parse_bands
from ..steps.options import ImageFile
from ..steps.planning import Plan
from .job import Output
from .thinned import ThinnedSource

_WITNESSES = 3  # pixels by which the image is known again
_FEW_CLASSES = 30  # with more, standard errors that nobody asked for would slow the run down
_CARRIED = (known.SENSOR, known.DATA_SCALE, known.DATA_OFFSET, known.MASK_KIND, known.MIXING, known.CLASS_FIELD)


@dataclass(frozen=True)
class SavedModel:
    method: Method
    owners: Array  # the class of each of the model's endmembers
    errors: ErrorModel | None
    encoding: Encoding
    wavelengths: Array | None  # of all the image's bands
    image_shape: tuple[int, ...]  # bands, rows, columns
    corner: tuple[int, int]  # the image's row and column of the result's first pixel
    step: int  # the image's pixels from one of the result's to the next
    witnesses: list[tuple[int, int, Array]]  # row, column and decoded values
    image_name: str
    image_places: list[RasterRequest]  # where the image may be now
    settings: dict[str, Any]  # the options that a further run on this image would share, with the files that exist


def save_model(
    outputs: Mapping[str, Output], plan: Plan, solver: BlockSolver, region: Region, options: ImageFile
) -> None:
    if (output := outputs.get("abundances")) is None:
        return
    scene, source, errors = plan.scene, solver.source, solver.errors
    if errors is None and "uncertainty" in plan.entry.maps and plan.method.n_classes <= _FEW_CLASSES:
        errors = fit_error_model(plan.pixel_method, scene.pixels)
    rows, columns = (source.rows, source.columns) if isinstance(source, ThinnedSource) else region.window.slices
    some = np.linspace(0, len(scene.sample.positions) - 1, _WITNESSES + 2).astype(int)[1:-1]
    files = {"image": scene.image.name, "mask": options.mask, "endmembers": getattr(options, "endmembers", None)}
    content = {
        "method": _describe(plan, options),
        "errors": errors and describe_errors(errors),
        "encoding": asdict(scene.encoding),
        "wavelengths": scene.image.wavelengths,
        "image_shape": [scene.image.n_bands, *scene.image.source.shape],
        "corner": [rows.start, columns.start],
        "step": rows.step or 1,
        "witnesses": {"positions": scene.sample.positions[some], "values": scene.sample.pixels[:, some]},
        "nodata": RasterRequest.of(options.input or "").nodata,
        "files": {name: _places(path, output.target.parent) for name, path in files.items()},
        "settings": _settings(plan, options),
    }
    write_model(model_file(output.staged), content)


def load_model(result: str, progress: Progress) -> SavedModel:
    path = model_file(result)
    content = read_model(path)
    try:
        found = {name: _existing(places, path.parent) for name, places in content["files"].items()}
        nodata = tuple(BandNodata(tuple(map(tuple, ranges)), use_own) for ranges, use_own in content["nodata"])
        shape, witnesses = tuple(content["image_shape"]), content["witnesses"]
        places = zip(witnesses["positions"].tolist(), witnesses["values"].T)
        files = {name: found[name][0] for name in ("mask", "endmembers") if found[name]}
        return SavedModel(
            *rebuild(content["method"], progress),
            errors=content["errors"] and rebuild_errors(content["errors"]),
            encoding=Encoding(**content["encoding"]),
            wavelengths=content["wavelengths"],
            image_shape=shape,
            corner=(content["corner"][0], content["corner"][1]),
            step=content["step"],
            witnesses=[(*divmod(position, shape[2]), values) for position, values in places],
            image_name=next(map(os.path.basename, content["files"]["image"]), ""),
            image_places=[RasterRequest(place, nodata=nodata) for place in found["image"]],
            settings={**_checked(content["settings"]), **files},
        )
    except (AttributeError, LookupError, StopIteration, TypeError, ValueError):
        raise damaged(path) from None


def _describe(plan: Plan, options: ImageFile) -> dict[str, Any]:
    if plan.problem is None:
        return describe_almm(plan.method)
    return describe_built(plan.method, plan.entry, plan.problem, options.used)


def _settings(plan: Plan, options: ImageFile) -> dict[str, Any]:
    changed = [one for one in _CARRIED if hasattr(options, one.keyword) and options.is_changed(one)]
    settings, image = {one.keyword: getattr(options, one.keyword) for one in changed}, plan.scene.image
    if image.names_are_given:
        settings["wavelengths"] = ",".join(image.band_names)
    elif not is_unset(options.wavelengths) and image.wavelengths is not None:
        settings["wavelengths"] = ",".join(map(repr, image.wavelengths.tolist()))
    if isinstance(options.exclude_bands, str):
        settings["exclude_bands"] = options.exclude_bands
    elif len(excluded := np.flatnonzero(parse_bands(options.exclude_bands, image.n_bands, None, Progress()))):
        settings["exclude_bands"] = format_bands(excluded, None)
    return settings


def _checked(settings: dict[str, Any]) -> dict[str, Any]:
    """They go into further runs, so nothing passes but what `_settings` writes."""
    carried = (*_CARRIED, Text("WAVELENGTHS", None), Text("EXCLUDE_BANDS", None))
    return {
        one.keyword: one.check(settings[one.keyword]) for one in carried if settings.get(one.keyword) not in (None, "")
    }


def _places(given: File, folder: Path) -> list[str]:
    """From the result's folder, and from the root. Only files on disk: any other address may hold a password."""
    path = os.fspath(given or "")
    if not _is_on_disk(path):
        return []
    if is_virtual(path):
        return [path]
    with suppress(ValueError):  # on another drive
        return [os.path.relpath(path, folder).replace(os.sep, "/"), os.path.abspath(path)]
    return [os.path.abspath(path)]


def _existing(places: list[str], folder: Path) -> list[str]:
    paths = (place if is_virtual(place) else os.path.normpath(folder / place) for place in places)
    return list(filter(_is_on_disk, dict.fromkeys(paths)))


def _is_on_disk(path: str) -> bool:
    return os.path.exists(path) or os.path.exists(path.partition("|layername=")[0]) or archive_of(path) is not None
