"""A method as plain values and arrays, from which it is built again without its library and without learning.

Results are saved with these, so the keys and their meaning stay.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.options import Options
from ...common.parameter_kinds import Parameter, Value
from ...common.parameters import CLASSIC_MAX_ITER
from ...common.progress import Progress
from .almm.algorithm1_unmixing import AdmmMethod
from .almm.prior_method import PriorMethod
from .almm.shade import ShadeMethod
from .almm.subclasses import group_means
from .classic.linear import GroupedMethod, with_every_spectrum
from .classic.mesma.method import MesmaMethod
from .method import Method, Problem, ScaledMethod
from .model import MixingModel
from .registry import Entry, entry_of
from .spatial.denoising import Denoiser
from .spatial.spatial_method import SpatialMethod

Description = dict[str, Any]
_FACTS = ("unit", "has_layout", "classes", "white", "shade")  # of a `Problem`


def describe_almm(method: Method) -> Description:
    if isinstance(method, SpatialMethod):
        return {"kind": "spatial", "inner": describe_almm(method.inner), "filters": list(map(asdict, method.denoisers))}
    model = method.model
    if isinstance(method, ShadeMethod):
        shade = model.endmembers[:, len(method.lit.owners) :]
        return {"kind": "shade", "inner": describe_almm(method.lit), "shade": shade, "is_shade": method.is_shade}
    shared = {
        "endmembers": model.endmembers,
        "atoms": model.atoms,
        "beta": model.beta,
        "weighs": model.weights is not None,
    }
    if isinstance(method, PriorMethod):
        priors = {name: getattr(method, name) for name in ("owners", "prior", "scale_weight", "centre")}
        return {"kind": "priors", **shared, **priors}
    if isinstance(method, AdmmMethod):
        return {"kind": "admm", **shared, "unit": method.unit, "alpha": method.alpha, "max_iter": method.max_iter}
    return {"kind": "scaled", **shared}


def describe_built(method: Method, entry: Entry, problem: Problem, settings: Mapping[str, Any]) -> Description:
    """For a method that the registry builds. `settings` are the options that its builder read."""
    if method.fits_endmembers:  # they have been fitted
        settings = {**settings, CLASSIC_MAX_ITER.keyword: 0}
    is_grouped = entry.uses_means and isinstance(method, GroupedMethod)
    described = {name: getattr(problem, name) for name in ("spectra", "labels", *_FACTS)}
    if entry.uses_means:
        described["spectra"] = method.model.endmembers
    if entry.uses_means and not is_grouped:
        described["labels"] = np.arange(method.n_classes)
    return {"kind": "built", "name": entry.name, "settings": dict(settings), "is_grouped": is_grouped, **described}


def rebuild(description: Description, progress: Progress) -> tuple[Method, Array]:
    """The method, and the class of each of its model's endmembers, or -1 for shade that is no class."""
    kind = description["kind"]
    if kind == "built":
        return _build(description, progress)
    if kind in ("spatial", "shade"):
        inner, owners = rebuild(description["inner"], progress)
        if kind == "spatial":
            return SpatialMethod(inner, None, [Denoiser(**one) for one in description["filters"]]), owners
        if not isinstance(inner, PriorMethod):
            raise ValueError(kind)
        is_shade = description["is_shade"]
        means = np.zeros((len(inner.model.endmembers), len(is_shade)))
        means[:, is_shade] = description["shade"]
        owners = np.concatenate([np.flatnonzero(~is_shade)[owners], np.flatnonzero(is_shade)])
        return ShadeMethod(inner, means, is_shade), owners
    endmembers = description["endmembers"]
    owners = description.get("owners", np.arange(endmembers.shape[1]))
    weighs = description.get("weighs", True)  # the first saved models lack it
    model = MixingModel(endmembers, description["atoms"], description["beta"], int(owners.max()) + 1, weighs)
    if kind == "priors":
        return PriorMethod(model, owners, *(description[key] for key in ("prior", "scale_weight", "centre"))), owners
    if kind == "admm":
        return AdmmMethod(model, *(description[key] for key in ("unit", "alpha", "max_iter"))), owners
    return ScaledMethod(model), owners


class _SavedOptions(Options):
    """A parameter that is newer than the description has its default."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings

    def use(self, parameter: Parameter[Value]) -> Value:
        return self._settings.get(parameter.keyword, parameter.default)


def _build(description: Description, progress: Progress) -> tuple[Method, Array]:
    spectra, labels = description["spectra"], description["labels"]
    means = group_means(spectra, labels)
    facts = {name: description[name] for name in _FACTS}
    problem = Problem(spectra, labels, means, pixels=means, numbers=np.arange(len(labels)) + 1, **facts)
    build, options = entry_of(description["name"]).load_builder(), _SavedOptions(description["settings"])
    if description["is_grouped"]:
        return with_every_spectrum(build, problem, options, progress), labels
    method = build(problem, options, progress)
    if isinstance(method, MesmaMethod):
        return method, np.append(method.labels, -1)
    return method, labels
