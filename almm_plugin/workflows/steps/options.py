"""The options that several jobs share, on arrays and on files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...common import parameters as known
from ...common.errors import AlmmError
from ...common.options import File, Options
from ...common.parameter_kinds import is_unset
from ...common.translation import tr
from ...core.unmixing.registry import METHOD


@dataclass
class SceneOptions(Options):
    mask: Any = None  # a raster for file jobs, an array for array jobs
    mask_kind: str = known.MASK_KIND.field()
    sensor: str = known.SENSOR.field()
    data_scale: float | None = known.DATA_SCALE.field()
    data_offset: float | None = known.DATA_OFFSET.field()
    exclude_bands: Any = None  # text such as "1-4,76" or "1340-1460nm", or 1-based numbers
    seed: int = known.SEED.field()
    threads: int = known.THREADS.field()


@dataclass
class ExtractionOptions(SceneOptions):
    n_endmembers: int = known.N_ENDMEMBERS.field()
    refine: bool = known.REFINE.field()


@dataclass
class FinderOptions(ExtractionOptions):
    """Only extraction as a job of its own offers a choice of finder."""

    method: str = known.EXTRACTION_METHOD.field()


@dataclass
class LearningOptions(ExtractionOptions):
    source: str = known.SOURCE.field()
    weigh_residuals: bool = known.WEIGH_RESIDUALS.field()
    n_atoms: int | None = known.N_ATOMS.field()
    alpha: float = known.ALPHA.field()
    beta: float = known.BETA.field()
    gamma: float = known.GAMMA.field()
    eta: float = known.ETA.field()
    max_iter: int = known.MAX_ITER.field()

    @property
    def solves_by_admm(self) -> bool:
        """Whether the dictionary is known to be for the paper's Algorithm 1."""
        return False


@dataclass
class AlmmOptions(LearningOptions):
    dictionary: Any = None  # a file, or a Dictionary
    mixing: str = known.MIXING.field()
    solver: str = known.SOLVER.field()
    spatial: bool = known.SPATIAL.field()

    @property
    def solves_by_admm(self) -> bool:
        return self.solver == "admm"


@dataclass
class ClassicOptions(SceneOptions):
    method: str = METHOD.field()
    all_spectra: bool = known.ALL_SPECTRA.field()
    mixing: str = known.MIXING.field()
    sparsity: float = known.SPARSITY.field()
    elmm_lambda: float = known.ELMM_LAMBDA.field()
    plmm_alpha: float = known.PLMM_ALPHA.field()
    plmm_beta: float = known.PLMM_BETA.field()
    plmm_gamma: float = known.PLMM_GAMMA.field()
    max_iter: int = known.CLASSIC_MAX_ITER.field()


@dataclass
class MesmaOptions(SceneOptions):
    min_classes: int = known.MIN_CLASSES.field()
    max_classes: int = known.MAX_CLASSES.field()
    min_fraction: float = known.MIN_FRACTION.field()
    max_fraction: float = known.MAX_FRACTION.field()
    min_shade: float = known.MIN_SHADE.field()
    max_shade: float = known.MAX_SHADE.field()
    max_rmse: float = known.MAX_RMSE.field()
    min_gain: float = known.MIN_GAIN.field()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("classes", "fraction", "shade"):
            if getattr(self, f"min_{name}") > getattr(self, f"max_{name}"):
                raise AlmmError(tr("MIN_{name} is above MAX_{name}. Lower it, or raise the other.", name=name.upper()))


@dataclass
class AngleOptions(SceneOptions):
    max_angle: float = known.MAX_ANGLE.field()


@dataclass
class ImageFile(SceneOptions):
    """What every job that reads a cube from a file has."""

    input: File = None
    mask: File = None
    wavelengths: Any = None  # numbers, their text, band names, or a file that has them
    extent: Any = None  # xmin, xmax, ymin, ymax: numbers, or text that may end in [CRS]
    area: Any = None  # a vector file, or a FeatureSet


@dataclass
class LibraryFile(Options):
    endmembers: File = None
    class_field: str | None = known.CLASS_FIELD.field()


@dataclass
class ReferenceFiles(Options):
    abundances: File = None
    reference: File = None
    reference_features: Any = None  # a vector file, or a FeatureSet
    class_field: str | None = known.CLASS_FIELD.field()
    fraction_fields: Sequence[str] | str | None = None
    fraction_classes: str | None = known.FRACTION_CLASSES.field()

    @property
    def has_features(self) -> bool:
        return not is_unset(self.reference_features)
