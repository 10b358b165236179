"""One algorithm a file: it declares its parameters and calls one workflow."""

from .classify_sam import ClassifySam
from .compare import Compare
from .count_endmembers import CountEndmembers
from .evaluate import Evaluate
from .extract_endmembers import ExtractEndmembers
from .identify_endmembers import IdentifyEndmembers
from .import_product import ImportProduct
from .learn_dictionary import LearnDictionary
from .library_from_features import LibraryFromFeatures
from .simulate import Simulate
from .unmix import Unmix
from .unmix_classic import UnmixClassic

ALGORITHMS = (
    Unmix,
    UnmixClassic,
    LearnDictionary,
    ClassifySam,
    CountEndmembers,
    ExtractEndmembers,
    LibraryFromFeatures,
    IdentifyEndmembers,
    Evaluate,
    Compare,
    Simulate,
    ImportProduct,
)
