"""The options of each job. A field is the Processing parameter of the same name, in lower case."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import Any, Union

from ...common import defaults
from ...common.errors import AlmmError
from ...common.names import CLASSIC_METHODS, SOLVERS, SOURCES
from ...common.translation import tr

File = Union[str, "os.PathLike[str]", None]


class Options:
    def demand_at_least(self, lowest: float, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            if value is not None and not lowest <= value < math.inf:
                raise AlmmError(
                    tr("{name} is {value}. Set it to {lowest} or more.", name=name.upper(), value=value, lowest=lowest)
                )


@dataclass
class SceneOptions(Options):
    mask: Any = None  # a raster for file jobs, an array for array jobs
    exclude_bands: Any = None  # text such as "1-4,76" or "1340-1460nm", or 1-based numbers
    seed: int = 0
    threads: int = 0  # 0: one per core

    def __post_init__(self) -> None:
        self.demand_at_least(0, "seed", "threads")
        self.seed, self.threads = int(self.seed), int(self.threads)


@dataclass
class ExtractionOptions(SceneOptions):
    n_endmembers: int = 0  # 0: estimate
    refine: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand_at_least(0, "n_endmembers")


@dataclass
class LearningOptions(ExtractionOptions):
    source: Any = 0  # an index into SOURCES, or the name
    alpha: float = defaults.ALPHA
    beta: float = defaults.BETA
    gamma: float = defaults.GAMMA
    eta: float = defaults.ETA
    n_atoms: int | None = None  # None: half the bands; 0: no dictionary
    max_iter: int = defaults.MAX_ITER
    weigh_residuals: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.source = choose("SOURCE", self.source, SOURCES)
        self.demand_at_least(0, "alpha", "gamma", "eta", "n_atoms")
        self.demand_at_least(1e-12, "beta")
        self.demand_at_least(1, "max_iter")


@dataclass
class AlmmOptions(LearningOptions):
    dictionary: Any = None  # a file, or a Dictionary
    solver: Any = 0
    spatial: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.solver = choose("SOLVER", self.solver, SOLVERS)


@dataclass
class ClassicOptions(SceneOptions):
    method: Any = 0
    sparsity: float = defaults.SPARSITY
    elmm_lambda: float = defaults.ELMM_LAMBDA
    plmm_alpha: float = defaults.PLMM_ALPHA
    plmm_beta: float = defaults.PLMM_BETA
    plmm_gamma: float = defaults.PLMM_GAMMA
    max_iter: int = defaults.CLASSIC_MAX_ITER

    def __post_init__(self) -> None:
        super().__post_init__()
        self.method = choose("METHOD", self.method, CLASSIC_METHODS)
        self.demand_at_least(0, "sparsity", "plmm_alpha", "plmm_beta")
        self.demand_at_least(1e-12, "elmm_lambda", "plmm_gamma")
        self.demand_at_least(1, "max_iter")


@dataclass
class AngleOptions(SceneOptions):
    max_angle: float = 0.0  # degrees; 0: no limit

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand_at_least(0, "max_angle")


@dataclass
class ImageFiles:
    """What every job that reads a cube and endmembers names."""

    input: File = None
    endmembers: File = None
    class_field: str | None = None
    output: File = None


def choose(parameter: str, value: Any, names: tuple[str, ...]) -> str:
    """The name among `names` that `value` gives, by index or in any letter case."""
    for index, name in enumerate(names):
        if value == index or str(value).casefold() == name.casefold():
            return name
    choices = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
    raise AlmmError(tr("{name} is {value}. Choose one of: {choices}.", name=parameter, value=value, choices=choices))
