"""Counting, finding and naming the endmembers of rasters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...common import parameters as known
from ...common.arrays import ArrayLike
from ...common.options import File
from ...common.progress import Progress
from ..arguments import as_progress
from ..keyword_docs import documented_for_files


@documented_for_files
def count_endmembers_raster(
    image: File,
    *,
    mask: File = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    wavelengths: File | ArrayLike = None,
    extent: str | Sequence[float] | None = None,
    area: File = None,
    exclude_bands: str | ArrayLike | None = None,
    output_report: File = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Estimate the number of endmembers with HySime. This is `almm:countendmembers`.

    Parameters
    ----------
    output_report : path
        An HTML report of the eigenvalues and the noise of each band.

    Returns
    -------
    dict
        HySime's "count", the "usable_count" of endmembers that are distinct enough to map, and the report's path.

    Examples
    --------
    >>> almm.count_endmembers_raster("scene.tif")["usable_count"]
    4
    """
    from ...workflows.jobs.count_endmembers import CountJob, run_count

    return run_count(CountJob.of(locals(), input=image), as_progress(progress))


@documented_for_files
def extract_endmembers_raster(
    image: File,
    output: File,
    *,
    mask: File = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    wavelengths: File | ArrayLike = None,
    extent: str | Sequence[float] | None = None,
    area: File = None,
    exclude_bands: str | ArrayLike | None = None,
    n_endmembers: int = known.N_ENDMEMBERS.default,
    method: str | int = known.EXTRACTION_METHOD.default,
    refine: bool = known.REFINE.default,
    output_points: File = None,
    output_report: File = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Find the spectra of an image's pure materials, by VCA or by minimum volume. This is `almm:extractendmembers`.

    Parameters
    ----------
    output : path
        The library: CSV, or ENVI if it ends in .sli.
    n_endmembers : int
        How many to look for; 0 estimates the number.
    method : "vca" or "minimum_volume"
        VCA needs nearly pure pixels of each material. Minimum volume reaches beyond the pixels, so it needs none.
    output_points : path
        A vector file with a point on the purest pixel of each.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.extract_endmembers_raster("scene.tif", "found.csv", n_endmembers=4)
    {'output': 'found.csv'}
    """
    from ...workflows.jobs.extract_endmembers import ExtractionJob, run_extraction

    return run_extraction(ExtractionJob.of(locals(), input=image), as_progress(progress))


@documented_for_files
def library_from_features(
    image: File,
    features: File,
    output: File,
    *,
    class_field: str | None = None,
    mask: File = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    wavelengths: File | ArrayLike = None,
    extent: str | Sequence[float] | None = None,
    area: File = None,
    exclude_bands: str | ArrayLike | None = None,
    max_per_feature: int = known.MAX_PER_FEATURE.default,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Make a library of the image's spectra under points or polygons. This is `almm:libraryfromfeatures`.

    Parameters
    ----------
    features : path
        Points or polygons that hold one material each, in any CRS.
    output : path
        The library: CSV, or ENVI if it ends in .sli.
    class_field : str
        The attribute that names each feature's material; by default the one called "class".
    max_per_feature : int
        A larger polygon gives this many pixels at random.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.library_from_features("scene.tif", "training.gpkg", "training.csv", class_field="cover")
    {'output': 'training.csv'}
    """
    from ...workflows.jobs.library_from_features import FeatureLibraryJob, run_feature_library

    return run_feature_library(FeatureLibraryJob.of(locals(), input=image), as_progress(progress))


@documented_for_files
def identify_endmembers_file(
    endmembers: File,
    library: File,
    output: File,
    *,
    class_field: str | None = None,
    method: str | int = known.MATCH_METHOD.default,
    threshold: float | None = known.THRESHOLD.default,
    n_matches: int = known.N_MATCHES.default,
    keep: str | int = known.KEEP.default,
    output_matches: File = None,
    output_report: File = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Name endmembers by looking them up in a library. This is `almm:identifyendmembers`.

    Parameters
    ----------
    endmembers : path
        The spectra to name.
    library : path or None
        Named spectra to look them up in. With None the new names tell only the shape of each spectrum.
    output : path
        The named library: CSV, or ENVI if it ends in .sli.
    method : "angle" or "features"
        The spectral angle suits land cover, and feature fitting suits minerals.
    keep : "renamed", "best" or "all"
        Writes the endmembers under their new names, the best library spectrum for each, or all listed ones that pass.
    output_matches : path
        A table of the ranked matches.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.identify_endmembers_file("unknown.csv", "library.csv", "named.csv")
    {'output': 'named.csv'}
    """
    from ...workflows.jobs.identify_endmembers import IdentificationJob, run_identification

    return run_identification(IdentificationJob.of(locals()), as_progress(progress))


@documented_for_files
def check_library(
    endmembers: File,
    output: File = None,
    *,
    class_field: str | None = None,
    image: File = None,
    max_per_class: int = known.MAX_PER_CLASS.default,
    output_report: File = None,
    mask: File = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    wavelengths: File | ArrayLike = None,
    extent: str | Sequence[float] | None = None,
    area: File = None,
    exclude_bands: str | ArrayLike | None = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Find the spectra of a library that look mislabelled, mixed or duplicated. This is `almm:checklibrary`.

    Warnings name the first 50, and the report names all.

    Parameters
    ----------
    endmembers : path
        A spectral library with several spectra per class.
    output : path
        The library without those spectra.
    image : path
        If given, the spectra are compared on its usable bands.
    max_per_class : int
        Keeps so many spectra that span each class; 0 keeps all.

    Returns
    -------
    dict
        The path of each output that was written, by its keyword.

    Examples
    --------
    >>> almm.check_library("library.csv", "cleaned.csv", max_per_class=10)
    {'output': 'cleaned.csv'}
    """
    from ...workflows.jobs.check_library import LibraryCheckJob, run_library_check

    return run_library_check(LibraryCheckJob.of(locals(), input=image), as_progress(progress))
