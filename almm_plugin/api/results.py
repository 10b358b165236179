"""What the array functions give back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..common.arrays import Array
from ..common.dictionary import Dictionary
from ..core.unmixing.almm.algorithm1_unmixing import History

Map = Any  # of the cube's own kind: a NumPy array, a Dask array or an xarray DataArray


@dataclass(frozen=True)
class Unmixing:
    """What `unmix` and `unmix_classic` give. In the shapes, `...` stands for the cube's rows and columns.

    Maps have NaN for nodata. Those that `outputs` did not ask for are None.

    Attributes
    ----------
    abundances : array (classes, ...)
        The fraction of each pixel that each class covers.
    scale : array (...)
        Each pixel's brightness relative to its endmembers.
    classes : tuple of str
        The names of the classes, in the order of `abundances`.
    endmembers : array (bands, classes)
        The class means, or the endmembers that PLMM fitted. NaN in the bands that were left out.
    dictionary : Dictionary or None
        ALMM's dictionary, which another call can use again.
    histories : dict
        The objective and the residuals per ADMM iteration, under "learning" and "unmixing".
    rmse, variability : array (...) or None
        The misfit of the scaled endmembers, and how much the dictionary explains, in the cube's units.
    uncertainty : array (classes, ...) or None
        The standard error of each abundance.
    coefficients : array (atoms, ...) or None
        The weight of each atom of the dictionary.
    reconstruction : array (bands, ...) or None
        The cube as the whole model explains it.
    parameters : dict
        The settings and inputs that shaped the result.
    own_maps : dict
        The maps that `outputs` asked for and that only the chosen method gives, by name.
    """

    abundances: Map
    scale: Map
    classes: tuple[str, ...]
    endmembers: Map
    dictionary: Dictionary | None = None
    histories: dict[str, History] = field(default_factory=dict)
    rmse: Map | None = None
    variability: Map | None = None
    uncertainty: Map | None = None
    coefficients: Map | None = None
    reconstruction: Map | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    own_maps: dict[str, Map] = field(default_factory=dict)


@dataclass(frozen=True)
class MesmaResult:
    """What `mesma` gives. Maps have NaN for nodata and in unmodelled pixels.

    Attributes
    ----------
    abundances : array (classes, rows, columns)
        The fraction of each class once shade is taken out, so that they sum to one.
    shade : array (rows, columns)
        The fraction of shade.
    models : array (classes, rows, columns)
        The number of the chosen spectrum, from 1, or 0 where the class is not in the model.
    rmse : array (rows, columns)
        The chosen model's misfit, in the cube's units.
    unmodelled : array (rows, columns)
        True for the valid pixels that have no model within the limits.
    classes : tuple of str
        The names of the classes, in the order of `abundances`.
    parameters : dict
        The settings and inputs that shaped the result.
    """

    abundances: Map
    shade: Map
    models: Map
    rmse: Map
    unmodelled: Map
    classes: tuple[str, ...]
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Detection:
    """What `detect` gives. Maps have NaN for nodata.

    Attributes
    ----------
    score : array (targets, rows, columns)
        The matched filter's estimate of the target's fraction: 0 for the image's mean, and 1 for the target.
    infeasibility : array (targets, rows, columns)
        How unlike a mixture of the target and the background the pixel is. The background has about 1.
    classes : tuple of str
        The names of the targets.
    parameters : dict
        The settings and inputs that shaped the result.
    """

    score: Map
    infeasibility: Map
    classes: tuple[str, ...]
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Classification:
    """What `classify_sam` gives.

    Attributes
    ----------
    labels : array (rows, columns)
        Class numbers from 1; 0 beyond `max_angle`, and NaN for nodata.
    angle : array (rows, columns)
        The angle to the most similar spectrum, in degrees.
    classes : tuple of str
        The name of class 1, class 2 and so on.
    """

    labels: Map
    angle: Map
    classes: tuple[str, ...]


@dataclass(frozen=True)
class ExtractedEndmembers:
    """What `extract_endmembers` gives.

    Attributes
    ----------
    endmembers : array (bands, endmembers)
        NaN in the bands that were left out.
    rows, columns : array (endmembers,)
        The purest pixel of each, counted from 0. By minimum volume, even that pixel may be a mixture.
    """

    endmembers: Map
    rows: Array
    columns: Array


@dataclass(frozen=True)
class Evaluation:
    """What `evaluate` gives. A score that its inputs do not allow is None.

    Attributes
    ----------
    armse : float or None
        The abundances' root mean square error, as a fraction.
    oa : float or None
        The overall accuracy of the largest abundance, in percent.
    rrmse : float or None
        The reconstruction's root mean square error, in the cube's units.
    asam : float or None
        The mean angle between the cube and its reconstruction, in degrees.
    pairs : dict
        For each band or class number of the reference, the band of the abundances that it was compared with.
    """

    armse: float | None = None
    oa: float | None = None
    rrmse: float | None = None
    asam: float | None = None
    pairs: dict[int, int] = field(default_factory=dict)
