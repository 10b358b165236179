"""The help on the keywords that several functions have, written once."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# Each text is the type, a full stop, and the meaning.
_EVERYWHERE = {
    "exclude_bands": 'str or sequence of int. Band numbers from 1, as "1-4,76", or wavelengths, as "1340-1460nm".',
    "mask_kind": '"automatic", "nonzero", "zero", "qa_pixel", "scl" or "fmask". Which values of the mask are kept: '
    "those that are not 0, those that are, or the clear ones of a Landsat, Sentinel-2 or HLS quality layer.",
    "sensor": '"automatic", "TM", "ETM", "OLI", "MSI" or "HLS_S30". Gives wavelengths to bands that have none.',
    "data_scale": "float or None. Reflectance is a stored value times this, plus `data_offset`. None: the image's own.",
    "data_offset": "float or None. Added after scaling, as -0.1 for Sentinel-2. None: the image's own.",
    "seed": "int. The same seed gives the same result.",
    "threads": "int. How many blocks are solved at once; 0 uses every core, up to 8. It does not change the result.",
    "progress": "Progress. Takes the log, the warnings and the fraction done, and can cancel.",
    "n_endmembers": "int. How many endmembers to extract where none are given; 0 estimates the number.",
    "refine": "bool. Takes the best of several VCA runs and averages the purest pixels. False is one plain run.",
    "source": '"automatic", "image" or "library". What the dictionary is learned from. The library needs several '
    "spectra per class and is the more accurate; the image gives the paper's Algorithm 2.",
    "weigh_residuals": "bool. Learns from the image's residuals instead of by Algorithm 2.",
    "n_atoms": "int or None. The size of the dictionary. None: half the bands, or what the library holds. 0: none.",
    "alpha": "float. The sparsity weight, which steers the path of the ADMM.",
    "beta": "float. Larger values let a dictionary from the image explain less.",
    "gamma": "float. Keeps atoms from the image unlike the endmembers.",
    "eta": "float. Keeps atoms from the image unlike each other.",
    "max_iter": "int. The most iterations, for the methods that iterate.",
    "solver": '"exact" or "admm". The latter is the paper\'s Algorithm 1, step for step.',
    "mixing": '"areal" or "intimate". Materials lie side by side, or are grains in a powder or a soil.',
    "spatial": "bool. Lowers noise by sharing information between similar neighbours.",
    "all_spectra": "bool. Solves with every spectrum and adds up each class, instead of with the class means.",
    "min_classes": "int. The fewest classes in a model, besides shade.",
    "max_classes": "int. The most classes in a model, besides shade.",
    "min_fraction": "float. The lowest fraction of a class, before shade is taken out.",
    "max_fraction": "float. The highest fraction of a class, before shade is taken out.",
    "min_shade": "float. The lowest fraction of shade. Below 0, a pixel may be brighter than its spectra.",
    "max_shade": "float. The highest fraction of shade.",
    "max_rmse": "float. The largest misfit of a model, in reflectance from 0 to 1; 0 sets no limit.",
    "min_gain": "float. The fall in RMSE that earns a model one more class, in reflectance from 0 to 1.",
    "sparsity": "float. For SUnSAL and SSUnSAL; larger values give fewer spectra per pixel.",
    "elmm_lambda": "float. Ties each pixel's endmembers to scaled copies of the given ones.",
    "plmm_alpha": "float. Makes neighbouring abundances alike.",
    "plmm_beta": "float. Ties the fitted endmembers to the given ones.",
    "plmm_gamma": "float. Larger values keep each pixel's perturbations smaller.",
    "max_angle": "float. In degrees. Pixels further from every spectrum stay unclassified; 0 sets no limit.",
    "threshold": "float or None. The largest angle in degrees (None is 15), or the lowest fit (None is 0.93).",
    "n_matches": "int. How many of the best matches to list for each endmember.",
    "size": "int. The side of the square scene, in pixels.",
    "snr": "float. The signal-to-noise ratio, in dB.",
    "noise": '"white", "mixture1", "mixture2" or "mixture3". White noise follows `snr`; the others mix Gaussians.',
    "scale_min": "float. The darkest that an endmember gets, as a factor.",
    "scale_max": "float. The brightest that an endmember gets, as a factor.",
}
_ON_ARRAYS = {
    "cube": "array (bands, rows, columns) or (bands, pixels). NumPy's, Dask's or xarray's, with NaN for nodata. A "
    "DataArray may have its dimension `band` or `wavelength` anywhere, and gives DataArrays.",
    "endmembers": "array (bands, spectra) or Library. The spectra of the materials, in the cube's units.",
    "classes": "sequence (spectra,). The class of each spectrum. Without it each spectrum is a class of its own.",
    "wavelengths": "array (bands,). The cube's, in nm, or its band names, as B8A. A Library is resampled to them.",
    "mask": "array (rows, columns). Pixels where it is 0 or NaN are left out; see `mask_kind`.",
}
_ON_FILES = {
    "image": "path. A raster with its bands along the spectrum, or a product's folder, archive or any of its files.",
    "endmembers": "path. A spectral library. It is matched to the image's bands and units.",
    "class_field": 'str. The attribute that groups spectra into materials; by default the one called "class".',
    "mask": "path. A raster, on any grid. Pixels where it is 0 or nodata are left out; see `mask_kind`.",
    "wavelengths": "array (bands,), str or path. For an image without: numbers in nm, band names as in "
    '"B2,B3,B4,B8", or a text file, header, raster or library that has them.',
    "extent": "str or sequence of float. The rectangle to work on, as (xmin, xmax, ymin, ymax) in the image's CRS, or "
    'as "xmin,xmax,ymin,ymax [EPSG:4326]".',
    "area": "path. Polygons to work in, in any CRS.",
    "abundances": "path. The result of unmixing, with one band per class.",
    "reference": "path. A raster of true fractions with one band per class, or of class numbers, on any grid.",
    "reference_features": "path. Points or polygons with a known class or known fractions, in any CRS.",
    "fraction_fields": "sequence of str. The attributes that hold true fractions, from 0 to 1 or in percent.",
    "fraction_classes": 'str. The classes in each fraction, as "tree + grass; roof".',
    "scheduler": "str or distributed.Client. A Dask cluster to solve on, whose workers see the image.",
    "output_scale": "path. A raster of each pixel's brightness relative to its endmembers.",
    "output_rmse": "path. A raster of the misfit of the scaled endmembers.",
    "output_class": "path. A raster of the class with the largest abundance.",
    "output_reconstruction": "path. The image as the whole model explains it.",
    "output_report": "path. An HTML report.",
}


def documented_for_arrays(function: Function) -> Function:
    return _complete(function, {**_EVERYWHERE, **_ON_ARRAYS})


def documented_for_files(function: Function) -> Function:
    return _complete(function, {**_EVERYWHERE, **_ON_FILES})


def _complete(function: Function, texts: Mapping[str, str]) -> Function:
    """Make the docstring's section of parameters list all of them, in order. Its own entries win."""
    start, heading, rest = inspect.cleandoc(function.__doc__ or "").partition("Parameters\n----------\n")
    if not heading:  # Python was told to drop docstrings
        return function
    own, _, end = rest.partition("\n\n")
    entries = {entry.partition(" ")[0]: entry for entry in re.split(r"\n(?=\w)", own)}
    for name in inspect.signature(function).parameters.keys() - entries.keys():
        kind, _, meaning = texts[name].partition(". ")
        entries[name] = f"{name} : {kind}\n" + textwrap.indent(textwrap.fill(meaning, 112), "    ")
    listed = "\n".join(entries[name] for name in inspect.signature(function).parameters)
    function.__doc__ = f"{start}{heading}{listed}\n\n{end}"
    return function
