"""The parameters that several algorithms have."""

from __future__ import annotations

from typing import Any

from ..almm_plugin.common import parameters
from ..almm_plugin.common.parameter_kinds import Integer, Switch
from ..almm_plugin.common.sensors import SENSORS
from ..almm_plugin.common.translation import tr
from . import builders as make
from .default_layers import default_to_abundances, default_to_image


def image() -> Any:
    parameter = make.raster(
        "INPUT",
        tr("Image"),
        tr(
            "A hyperspectral or multispectral image of any size, best in reflectance. Or any file of a satellite "
            "product, which is then read whole."
        ),
    )
    return default_to_image(parameter)


def endmembers(when_empty: str = "") -> list[Any]:
    help_text = tr("The spectra of the materials to map. They are matched to the image's bands and units.")
    return [*make.library("ENDMEMBERS", tr("Endmembers"), f"{help_text} {when_empty}".strip()), class_field()]


def class_field() -> Any:
    return make.text(
        "CLASS_FIELD",
        tr("Class field of the library"),
        tr(
            "The attribute that groups spectra into materials, in any letter case. Left empty, it is the one called "
            "'class'; without that, each spectrum is a material of its own."
        ),
    )


def selection(*, writes_maps: bool = True) -> list[Any]:
    """Which pixels and bands to use, and how to read them."""
    effect = (
        tr("Only that part is solved and written. A pixel gets the same answer as it does without.")
        if writes_maps
        else tr("Only the pixels in it are used.")
    )
    return [
        make.extent("EXTENT", tr("Extent"), tr("A rectangle, in any CRS.") + " " + effect),
        make.polygons("AREA", tr("Area"), tr("Polygons, in any CRS.") + " " + effect),
        make.raster(
            "MASK",
            tr("Mask"),
            tr("A raster that says which pixels to leave out, such as clouds. It may lie on another grid."),
            optional=True,
        ),
        make.choice(
            parameters.MASK_KIND,
            tr("Kind of mask"),
            tr(
                "Automatic recognises the quality layers of Landsat, Sentinel-2 and HLS, and otherwise keeps the "
                "pixels that are not 0. For a map in which clouds are 1, keep zero."
            ),
            {
                "automatic": tr("Automatic"),
                "nonzero": tr("Keep non-zero"),
                "zero": tr("Keep zero"),
                "qa_pixel": tr("Landsat QA_PIXEL"),
                "scl": tr("Sentinel-2 SCL"),
                "fmask": tr("HLS Fmask"),
            },
            optional=True,
        ),
        make.text(
            "EXCLUDE_BANDS",
            tr("Bands to exclude"),
            tr(
                "Band numbers from 1, as 1-4,76,101-111, or wavelengths, as 1340-1460nm. Empty and bad bands are left "
                "out anyway."
            ),
        ),
        make.choice(
            parameters.SENSOR,
            tr("Sensor"),
            tr(
                "Gives wavelengths to a stack that has none. Automatic goes by the names of the bands, of the file and "
                "of a VRT's sources."
            ),
            {"automatic": tr("Automatic"), **dict(zip(parameters.SENSOR.choices[1:], (one.name for one in SENSORS)))},
            optional=True,
        ),
        make.text(
            "WAVELENGTHS",
            tr("Wavelengths"),
            tr(
                "For an image without: one for each band, as 482,561,655,865; band names, as B4,B3,B2,B8; or the path "
                "of a text file, header, raster or library that has them."
            ),
        ),
        make.number(
            parameters.DATA_SCALE,
            tr("Scale of the stored values"),
            tr(
                "Reflectance is the stored value times the scale, plus the offset. Not set: from the file or its "
                "product. Sentinel-2 has 0.0001, and Landsat Collection 2 has 0.0000275."
            ),
            decimals=10,
        ),
        make.number(
            parameters.DATA_OFFSET,
            tr("Offset of the stored values"),
            tr(
                "Added after scaling. Not set: from the file or its product. Sentinel-2 has -0.1 from 2022 on, and "
                "Landsat Collection 2 has -0.2."
            ),
        ),
    ]


def mixing() -> Any:
    return make.choice(
        parameters.MIXING,
        tr("Mixing"),
        tr(
            "Areal suits materials that lie side by side, as land cover does. Intimate suits minerals in powders and "
            "soils, where light passes between grains; it needs reflectance."
        ),
        {"areal": tr("Areal"), "intimate": tr("Intimate")},
        optional=True,
    )


def references() -> list[Any]:
    return [
        default_to_abundances(
            make.raster("ABUNDANCES", tr("Abundances"), tr("The result of unmixing: one band per class."))
        ),
        make.raster(
            "REFERENCE",
            tr("Reference raster"),
            tr("True fractions with one band per class, or one band of class numbers. It may lie on another grid."),
            optional=True,
        ),
        make.features(
            "REFERENCE_FEATURES",
            tr("Reference points or polygons"),
            tr("Places with a known class or known fractions, in any CRS."),
            optional=True,
        ),
        make.field(
            "CLASS_FIELD",
            tr("Field with classes"),
            tr("The attribute that names each feature's class. The feature is taken as wholly of that class."),
            "REFERENCE_FEATURES",
        ),
        make.field(
            "FRACTION_FIELDS",
            tr("Fields with fractions"),
            tr("Attributes that hold true fractions, from 0 to 1 or in percent."),
            "REFERENCE_FEATURES",
            several=True,
        ),
        make.text(
            "FRACTION_CLASSES",
            tr("Classes in each fraction"),
            tr(
                "Where a fraction covers several classes: 'tree + low vegetation'. Separate the fields' sums with "
                "semicolons."
            ),
        ),
    ]


def seed() -> Any:
    return make.number(
        parameters.SEED, tr("Random seed"), tr("Any whole number from 0. The same seed gives the same result.")
    )


def threads() -> Any:
    help_text = tr("How many blocks are solved at once. 0 uses every core, up to 8. It does not change the result.")
    return make.number(parameters.THREADS, tr("Threads"), help_text)


def scheduler(remark: str = "") -> Any:
    help_text = tr(
        "An address such as tcp://host:8786, to solve on a cluster whose workers have ALMM and see the image."
    )
    return make.text("SCHEDULER", tr("Dask scheduler"), f"{help_text} {remark}".strip())


def all_spectra(known: Switch) -> Any:
    return make.switch(
        known,
        tr("Solve with every spectrum"),
        tr(
            "Uses every spectrum of the library and adds up each class, instead of using the class means. That is "
            "usually more accurate, and slower."
        ),
        optional=True,
    )


def n_endmembers() -> Any:
    return make.number(
        parameters.N_ENDMEMBERS,
        tr("Number of endmembers to extract (0 = estimate)"),
        tr("How many materials to look for when they are extracted from the image. Most scenes have 3 to 10."),
    )


def refine() -> Any:
    return make.switch(
        parameters.REFINE,
        tr("Refine the extracted endmembers"),
        tr(
            "Takes the best of several VCA runs, ignores outliers and averages the purest pixels. Off gives one plain "
            "VCA run."
        ),
    )


def max_iter(help_text: str, known: Integer[int] = parameters.MAX_ITER) -> Any:
    return make.number(known, tr("Most iterations"), help_text)


def learning() -> list[Any]:
    return [
        make.choice(
            parameters.SOURCE,
            tr("Learn the dictionary from"),
            tr(
                "The library, which is the more accurate, needs several spectra per class. "
                "The image gives the paper's Algorithm 2. Automatic takes the library whenever it can, and "
                "otherwise Algorithm 2 with a prior that keeps each pixel's scale near the image's."
            ),
            {"automatic": tr("Automatic"), "image": tr("The image"), "library": tr("The library")},
        ),
        make.switch(
            parameters.WEIGH_RESIDUALS,
            tr("Learn from the image's residuals instead of by Algorithm 2"),
            tr(
                "Counts noisy bands and misfit directions for less. It often helps where materials vary and each has "
                "one spectrum, but can do worse than the default."
            ),
        ),
        make.number(
            parameters.N_ATOMS,
            tr("Atoms in the dictionary"),
            tr(
                "How many shapes of variability to learn. Not set: half the bands, or what the library holds. 0: no "
                "dictionary and no prior, which is SCLSU."
            ),
        ),
        make.number(
            parameters.ALPHA,
            tr("Sparsity weight (alpha)"),
            tr(
                "Steers the path of the ADMM. It has no effect on the optimum, since abundances sum to one. No unit; "
                "0.001 to 0.05."
            ),
        ),
        make.number(
            parameters.BETA,
            tr("Variability weight (beta)"),
            tr("Larger values let a dictionary learned from the image explain less. No unit; 0.001 to 0.05."),
        ),
        make.number(
            parameters.GAMMA,
            tr("Incoherence weight (gamma)"),
            tr("Keeps atoms learned from the image unlike the endmembers. No unit; 0.001 to 0.05."),
        ),
        make.number(
            parameters.ETA,
            tr("Orthogonality weight (eta)"),
            tr("Keeps atoms learned from the image unlike each other. No unit; 0.001 to 0.01."),
        ),
        max_iter(
            tr("The limit for learning from the image and for the ADMM solver. Both usually stop after about 50.")
        ),
    ]


def spatial() -> Any:
    return make.switch(
        parameters.SPATIAL,
        tr("Use neighbouring pixels"),
        tr(
            "Lowers noise by sharing information between similar neighbours, and keeps edges. It takes "
            "longer, and changes little on images with low noise."
        ),
    )


def solving() -> list[Any]:
    """How ALMM learns and solves."""
    return [
        mixing(),
        make.file(
            "DICTIONARY",
            tr("Saved dictionary"),
            tr("From 'Learn dictionary', to treat several scenes alike. Left empty, one is learned."),
            tr("ALMM dictionaries") + " (*.json)",
        ),
        make.choice(
            parameters.SOLVER,
            tr("Solver"),
            tr(
                "The exact solver is faster and reaches the optimum. The ADMM is the paper's Algorithm 1, "
                "step for step."
            ),
            {"exact": tr("Exact"), "admm": tr("ADMM as published")},
        ),
        *learning(),
    ]


def class_layers() -> Any:
    return make.switch(
        parameters.CLASS_LAYERS,
        tr("Also load one layer per class"),
        tr("Beside the layer that blends all classes, this adds one for each, for up to 50 classes."),
    )


def abundance_outputs() -> list[Any]:
    return [
        make.raster_output(
            "OUTPUT", tr("Abundances"), tr("One band per class: the fraction of the pixel, from 0 to 1.")
        ),
        make.raster_output(
            "OUTPUT_SCALE",
            tr("Scale"),
            tr("Each pixel's brightness relative to its endmembers: below 1 in shade, above 1 on sunlit slopes."),
            on=True,
        ),
        make.raster_output(
            "OUTPUT_RMSE",
            tr("RMSE"),
            tr("The misfit of the scaled endmembers, in the image's units. A material that they lack shows here."),
            on=True,
        ),
        make.raster_output(
            "OUTPUT_CLASS", tr("Dominant class"), tr("The class with the largest abundance, numbered from 1.")
        ),
    ]


def reconstruction_output() -> Any:
    help_text = tr("The image as the whole model explains it. It has as many bands as the image.")
    return make.raster_output("OUTPUT_RECONSTRUCTION", tr("Reconstruction"), help_text)
