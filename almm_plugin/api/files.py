"""Jobs from file to file.

Keyword options are the Processing parameters of the same algorithm, in lower case. Each function returns the
algorithm's outputs in a dict, also keyed in lower case.
"""

from __future__ import annotations

from typing import Any

from ..common.progress import Progress
from ..workflows.jobs.classify_sam import AngleJob, run_classify
from ..workflows.jobs.compare import ComparisonJob, run_comparison
from ..workflows.jobs.count_endmembers import CountJob, run_count
from ..workflows.jobs.evaluate import EvaluationJob, run_evaluation
from ..workflows.jobs.extract_endmembers import ExtractionJob, run_extraction
from ..workflows.jobs.identify_endmembers import IdentificationJob, run_identification
from ..workflows.jobs.learn_dictionary import LearningJob, run_learning
from ..workflows.jobs.library_from_features import FeatureLibraryJob, run_feature_library
from ..workflows.jobs.simulate import SimulationJob, run_simulation
from ..workflows.jobs.unmix import UnmixJob, run_unmix
from ..workflows.jobs.unmix_classic import ClassicJob, run_classic
from ..workflows.running.job import Results
from ..workflows.steps.options import File


def unmix_raster(
    image: File, endmembers: File, output: File, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:unmix`. With `endmembers=None` they are extracted. `scheduler` takes a Dask address or client."""
    return run_unmix(UnmixJob(input=image, endmembers=endmembers, output=output, **options), progress or Progress())


def unmix_classic_raster(
    image: File, endmembers: File, output: File, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:unmixclassic`. `method` takes a name such as "FCLSU", or its index."""
    return run_classic(ClassicJob(input=image, endmembers=endmembers, output=output, **options), progress or Progress())


def learn_dictionary_raster(
    image: File, endmembers: File, output: File, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:learndictionary`."""
    return run_learning(
        LearningJob(input=image, endmembers=endmembers, output=output, **options), progress or Progress()
    )


def classify_sam_raster(
    image: File, endmembers: File, output: File, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:classifysam`."""
    return run_classify(AngleJob(input=image, endmembers=endmembers, output=output, **options), progress or Progress())


def compare_raster(
    image: File, endmembers: File, output: File, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:compare`."""
    return run_comparison(
        ComparisonJob(input=image, endmembers=endmembers, output=output, **options), progress or Progress()
    )


def count_endmembers_raster(image: File, *, progress: Progress | None = None, **options: Any) -> Results:
    """`almm:countendmembers`."""
    return run_count(CountJob(input=image, **options), progress or Progress())


def extract_endmembers_raster(
    image: File, output: File, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:extractendmembers`."""
    return run_extraction(ExtractionJob(input=image, output=output, **options), progress or Progress())


def library_from_features(
    image: File, features: File, output: File, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:libraryfromfeatures`."""
    return run_feature_library(
        FeatureLibraryJob(input=image, features=features, output=output, **options), progress or Progress()
    )


def identify_endmembers_file(
    endmembers: File, library: File, output: File, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:identifyendmembers`."""
    job = IdentificationJob(endmembers=endmembers, library=library, output=output, **options)
    return run_identification(job, progress or Progress())


def evaluate_raster(
    abundances: File, reference: File = None, *, progress: Progress | None = None, **options: Any
) -> Results:
    """`almm:evaluate`."""
    return run_evaluation(EvaluationJob(abundances=abundances, reference=reference, **options), progress or Progress())


def simulate_raster(output: File, *, progress: Progress | None = None, **options: Any) -> Results:
    """`almm:simulate`."""
    return run_simulation(SimulationJob(output=output, **options), progress or Progress())
