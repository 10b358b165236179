"""The Python API, which the module `almm` offers under the same names. None of it needs QGIS."""

from ..common.dictionary import Dictionary
from ..common.errors import AlmmError, AlmmWarning, Cancelled
from ..common.library import Library
from ..common.progress import Progress
from ..core.evaluation.simulation import SimulatedScene
from ..workflows.steps.ranking import Matches
from .arrays.endmembers import count_endmembers, extract_endmembers, identify_endmembers
from .arrays.evaluation import evaluate, simulate
from .arrays.searching import detect, mesma
from .arrays.unmixing import classify_sam, learn_dictionary, unmix, unmix_classic
from .files.endmembers import (
    check_library,
    count_endmembers_raster,
    extract_endmembers_raster,
    identify_endmembers_file,
    library_from_features,
)
from .files.evaluation import calibrate_raster, compare_raster, evaluate_raster, simulate_raster
from .files.products import import_product
from .files.searching import detect_raster, mesma_raster
from .files.series import unmix_series
from .files.unmixing import classify_sam_raster, learn_dictionary_raster, unmix_classic_raster, unmix_raster
from .results import Classification, Detection, Evaluation, ExtractedEndmembers, MesmaResult, Unmixing
from .storage import read_dictionary, read_library, write_dictionary, write_library

__all__ = [
    "AlmmError",
    "AlmmWarning",
    "Cancelled",
    "Classification",
    "Detection",
    "Dictionary",
    "Evaluation",
    "ExtractedEndmembers",
    "Library",
    "Matches",
    "MesmaResult",
    "Progress",
    "SimulatedScene",
    "Unmixing",
    "calibrate_raster",
    "check_library",
    "classify_sam",
    "classify_sam_raster",
    "compare_raster",
    "count_endmembers",
    "count_endmembers_raster",
    "detect",
    "detect_raster",
    "evaluate",
    "evaluate_raster",
    "extract_endmembers",
    "extract_endmembers_raster",
    "identify_endmembers",
    "identify_endmembers_file",
    "import_product",
    "learn_dictionary",
    "learn_dictionary_raster",
    "library_from_features",
    "mesma",
    "mesma_raster",
    "read_dictionary",
    "read_library",
    "simulate",
    "simulate_raster",
    "unmix",
    "unmix_classic",
    "unmix_classic_raster",
    "unmix_raster",
    "unmix_series",
    "write_dictionary",
    "write_library",
]
