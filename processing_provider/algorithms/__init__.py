"""One algorithm a file: it declares its parameters and calls one workflow."""

from .calibrate import Calibrate
from .check_library import CheckLibrary
from .classify_sam import ClassifySam
from .compare import Compare
from .count_endmembers import CountEndmembers
from .detect import Detect
from .evaluate import Evaluate
from .extract_endmembers import ExtractEndmembers
from .identify_endmembers import IdentifyEndmembers
from .import_product import ImportProduct
from .learn_dictionary import LearnDictionary
from .library_from_features import LibraryFromFeatures
from .mesma import Mesma
from .simulate import Simulate
from .unmix import Unmix
from .unmix_classic import UnmixClassic
from .unmix_series import UnmixSeries

ALGORITHMS = (
    Unmix,
    UnmixSeries,
    UnmixClassic,
    Mesma,
    Detect,
    LearnDictionary,
    ClassifySam,
    CountEndmembers,
    ExtractEndmembers,
    LibraryFromFeatures,
    CheckLibrary,
    IdentifyEndmembers,
    Evaluate,
    Calibrate,
    Compare,
    Simulate,
    ImportProduct,
)
