"""Counting, finding and naming the endmembers of arrays."""

from __future__ import annotations

from dataclasses import replace

from ...common import parameters as known
from ...common.arrays import ArrayLike, as_floats
from ...common.library import Library
from ...common.progress import Progress
from ...core.numerics.blas import serial_blas
from ...workflows.steps.band_pairing import BandSet
from ...workflows.steps.options import FinderOptions, SceneOptions
from ...workflows.steps.preparation import count_in, extract_from
from ...workflows.steps.ranking import Matches, MatchOptions, identify
from ..arguments import as_library, as_progress
from ..cubes import Cube
from ..keyword_docs import documented_for_arrays
from ..results import ExtractedEndmembers


@documented_for_arrays
@serial_blas()
def count_endmembers(
    cube: ArrayLike,
    *,
    wavelengths: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    exclude_bands: str | ArrayLike | None = None,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> int:
    """Estimate the number of endmembers with HySime.

    Parameters
    ----------
    wavelengths : array (bands,)
        The cube's, in nm. With them `exclude_bands` takes wavelengths too.

    Returns
    -------
    int
        The directions that stand out from the noise. On real scenes that is more than a person would name.

    Examples
    --------
    >>> scene = almm.simulate(size=50, n_endmembers=3, snr=40)
    >>> almm.count_endmembers(scene.cube)
    3
    """
    options, progress = SceneOptions.of(locals()), as_progress(progress)
    _, subspace, _ = count_in(Cube(cube, options, wavelengths, progress).image, options, progress)
    return subspace.count


@documented_for_arrays
@serial_blas()
def extract_endmembers(
    cube: ArrayLike,
    n_endmembers: int = known.N_ENDMEMBERS.default,
    *,
    wavelengths: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    mask_kind: str | int = known.MASK_KIND.default,
    sensor: str | int = known.SENSOR.default,
    data_scale: float | None = known.DATA_SCALE.default,
    data_offset: float | None = known.DATA_OFFSET.default,
    exclude_bands: str | ArrayLike | None = None,
    method: str | int = known.EXTRACTION_METHOD.default,
    refine: bool = known.REFINE.default,
    seed: int = known.SEED.default,
    threads: int = known.THREADS.default,
    progress: Progress | None = None,
) -> ExtractedEndmembers:
    """Find the spectra of a cube's pure materials, by VCA or by minimum volume.

    Parameters
    ----------
    n_endmembers : int
        How many to look for; 0 estimates the number.
    method : "vca" or "minimum_volume"
        VCA needs nearly pure pixels of each material. Minimum volume reaches beyond the pixels, so it needs none.
    wavelengths : array (bands,)
        The cube's, in nm. With them `exclude_bands` takes wavelengths too.

    Returns
    -------
    ExtractedEndmembers
        The spectra (bands, endmembers), and the row and column of the purest pixel of each.

    Examples
    --------
    >>> scene = almm.simulate(size=30)
    >>> found = almm.extract_endmembers(scene.cube, 5)
    >>> found.endmembers.shape == scene.endmembers.shape
    True
    """
    options, progress = FinderOptions.of(locals()), as_progress(progress)
    taken = Cube(cube, options, wavelengths, progress)
    scene, found = extract_from(taken.image, options, progress)
    spectra = taken.labels.on_spectra(scene.on_all_bands(found.materials.means), found.materials.classes)
    return ExtractedEndmembers(spectra, found.rows, found.columns)


@documented_for_arrays
@serial_blas()
def identify_endmembers(
    endmembers: ArrayLike | Library,
    library: ArrayLike | Library,
    *,
    wavelengths: ArrayLike | None = None,
    method: str | int = known.MATCH_METHOD.default,
    threshold: float | None = known.THRESHOLD.default,
    n_matches: int = known.N_MATCHES.default,
    progress: Progress | None = None,
) -> Matches:
    """Rank the spectra of a library by how well they match each endmember.

    Parameters
    ----------
    endmembers : array (bands, endmembers) or Library
        The spectra to name.
    library : array (bands, spectra) or Library
        The spectra to look them up in.
    wavelengths : array (bands,)
        The endmembers', in nm. A Library is resampled to them.
    method : "angle" or "features"
        The spectral angle suits land cover, and feature fitting suits minerals.

    Returns
    -------
    Matches
        Indices into the library, scores, and which pass the threshold, each (endmembers, n_matches).

    Examples
    --------
    >>> spectra = almm.simulate(size=5).endmembers
    >>> almm.identify_endmembers(spectra[:, [3, 1]], spectra).indices[:, 0].tolist()
    [3, 1]
    """
    options, progress = MatchOptions.of(locals()), as_progress(progress)
    unknown = as_library(endmembers, None)
    bands = BandSet.of_library(unknown)
    if wavelengths is not None:
        bands = replace(bands, wavelengths=as_floats(wavelengths, "wavelengths", (bands.count,)))
    return identify(unknown, as_library(library, None, bands.count), bands, options, progress)[-1]
