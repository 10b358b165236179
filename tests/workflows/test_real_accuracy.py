"""The default on real pixels with independent truth. These cases were used to develop it."""

import numpy as np
import pytest
from osgeo import ogr

import almm
from scenes import Log, read, write_raster

POINTS = "potsdam/landcover_potsdam_point.gpkg"


def unmixed(data, folder, case, **options):
    given = data / "truth" / case
    outputs = {"output": folder / "a.tif", "output_uncertainty": folder / "errors.tif"}
    almm.unmix_raster(given / "cube.tif", given / "library.csv", **outputs, progress=Log(), **options)
    return read(folder / "a.tif"), read(folder / "errors.tif"), read(given / "reference.tif")


# The limits are at or below the best peer's error.
@pytest.mark.parametrize(("case", "limit"), [("berlin", 0.123), ("australia", 0.137), ("powders", 0.09)])
def test_errors_intervals_and_calibration(data, tmp_path, case, limit):
    found, errors, truth = unmixed(data, tmp_path, case)
    assert np.nanmean(np.abs(found - truth)) < limit
    known = np.isfinite(found + truth).all(axis=0)
    assert case == "powders" or 0.8 < np.mean((np.abs(found - truth) <= 1.645 * errors)[:, known]) < 0.95
    plots = np.full(known.shape, False)
    plots.flat[np.random.default_rng(0).permutation(np.flatnonzero(known))[:50]] = True
    names = almm.read_library(data / "truth" / case / "library.csv").classes
    reference = write_raster(
        tmp_path / "b.tif", np.where(plots, truth, np.nan), transform=None, names=[*dict.fromkeys(names)]
    )
    almm.calibrate_raster(tmp_path / "a.tif", reference, tmp_path / "c.tif")
    assert np.abs(read(tmp_path / "c.tif") - truth)[:, known & ~plots].mean() < 0.11


def test_prepared_mixtures_of_minerals(data, tmp_path):
    found, _, truth = unmixed(data, tmp_path, "relab", mixing="intimate")
    assert np.abs(found - truth).mean() < 0.03


@pytest.mark.parametrize(
    ("case", "image", "library"),
    [
        *(("shade_endmember", "image", f"shade_{kind}") for kind in ("zero", "tiny", "dark")),
        *(("dark_water", image, "field") for image in ("image", "negative_lake")),
    ],
)
def test_shade_and_dark_water(data, tmp_path, case, image, library):
    folder = data / "faults" / case
    almm.unmix_raster(folder / f"{image}.tif", folder / f"{library}.csv", tmp_path / "a.tif")
    found, truth = read(tmp_path / "a.tif"), read(folder / "truth.tif")
    assert np.sqrt(np.mean((found - truth) ** 2)) < 0.02
    assert found[3].mean() == pytest.approx(truth[3].mean(), abs=0.015)
    assert case == "shade_endmember" or found[3][truth[3] == 0].mean() < 0.01


def test_potsdams_green_water_points_are_found(data, tmp_path):
    image, log = data / "potsdam/enmap_potsdam.tif", Log()
    almm.library_from_features(image, data / POINTS, tmp_path / "a.csv", class_field="level_2", progress=Log())
    almm.check_library(tmp_path / "a.csv", tmp_path / "b.csv", progress=log)
    library, source = almm.read_library(tmp_path / "a.csv"), ogr.Open(str(data / POINTS))
    red, infrared = (library.groups[0].values[np.abs(library.groups[0].wavelengths - at).argmin()] for at in (665, 850))
    green = np.array(library.names)[(np.array(library.classes) == "water") & (infrared > 3 * red)].tolist()
    lost = set(library.names) - set(almm.read_library(tmp_path / "b.csv").names)
    assert len(green) == 2 and set(green) <= lost and len(lost) <= 4
    assert all(source.GetLayer().GetFeature(int(name.split()[-1][:-1]))["level_2"] == "water" for name in green)
