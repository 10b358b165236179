"""Labels, fractions and coordinates as people type them, and as spreadsheets save them."""

import numpy as np
import pytest
from osgeo import gdal, osr

import almm
from scenes import NAMES, Log, centre, crs, point, snapshot, spectra, write_features, write_raster

PURE = [centre(0, column) for column in range(3)]
TO_DEGREES = osr.CoordinateTransformation(crs(32633), crs(4326))
DEGREES = [TO_DEGREES.TransformPoint(*place)[:2] for place in PURE]


@pytest.fixture
def truth(scene):
    return write_raster(scene.folder / "truth.tif", scene.truth, names=NAMES)


def table(headings="x,y", places=PURE, separator=",", mark="."):
    """The three pure pixels, with a share of soil that is 0.15 off."""
    rows = [[*place, name, 0.85 if name == "soil" else 0.15] for place, name in zip(places, NAMES)]
    lines = [[*headings.split(","), "class", "soil"], *([str(cell).replace(".", mark) for cell in row] for row in rows)]
    return "".join(separator.join(f'"{c}"' if separator in c else c for c in line) + "\r\n" for line in lines)


TABLES = {
    "plain.csv": table().encode(),
    "german.csv": table("Easting (m),Northing (m)", separator=";", mark=",").encode("cp1252"),
    "quoted.csv": table("POINT_X,POINT_Y", mark=",").encode("utf-8-sig"),
    "unicode.txt": table("X,Y", separator="\t").encode("utf-16"),
    "utf16.csv": table("lon,lat", DEGREES, ";", ",").encode("utf-16"),
    "swapped.csv": table("Latitude,Longitude", [place[::-1] for place in DEGREES]).encode(),
    "titled.csv": ("Field survey, 2021\n\n" + table() + "\nPlots of 30 m\n").encode(),
    "wkt.csv": table("WKT", [[point(0, column)] for column in range(3)], ";").encode("utf-16"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_of_coordinates_is_read(scene, truth, name):
    path = scene.folder / name
    path.write_bytes(TABLES[name])
    results = almm.evaluate_raster(truth, reference_features=path)
    assert (results["oa"], results["armse"]) == (100, pytest.approx(0.15))
    library = almm.read_library(almm.library_from_features(scene.image, path, scene.folder / "out.csv")["output"])
    assert list(library.classes) == NAMES[:3]
    np.testing.assert_allclose(library.groups[0].values, spectra(), atol=1e-7)


def test_a_prj_gives_a_tables_crs_and_is_spared(scene, truth):
    path = scene.folder / "p.csv"
    path.write_text(table("x,y", DEGREES))
    with pytest.raises(almm.AlmmError, match=r"have no CRS.*lon and lat"):
        almm.evaluate_raster(truth, reference_features=path)
    path.with_suffix(".prj").write_text(crs(4326).ExportToWkt(["FORMAT=WKT1_ESRI"]))
    assert almm.evaluate_raster(truth, reference_features=path)["oa"] == 100
    before = snapshot(scene.folder)
    with pytest.raises(almm.AlmmError, match="belongs to an input"):
        almm.evaluate_raster(truth, reference_features=path, output_report=path.with_suffix(".prj"))
    assert snapshot(scene.folder) == before


def test_a_table_in_a_geopackage_and_our_own_points_are_read(scene, truth):
    at = scene.folder.joinpath
    at("p.csv").write_text(table())
    gdal.VectorTranslate(str(at("p.gpkg")), str(at("p.csv")))
    assert almm.evaluate_raster(truth, reference_features=at("p.gpkg"))["oa"] == 100
    almm.extract_endmembers_raster(scene.image, None, n_endmembers=3, output_points=at("own.csv"))
    almm.library_from_features(scene.image, at("own.csv"), at("out.csv"), class_field="name")
    assert len(almm.read_library(at("out.csv")).names) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("a,b", separator=";"), "neither geometries nor columns of coordinates.*It has: a, b, class, soil"),
        (table("lon,lat"), "lon 380015 and lat 5799985 are no degrees"),
        (table().replace("0.85", "0,85"), "line 2 has 5 cells where 4"),
        (table().replace("380045.0", "near the road"), r"'x'.*holds 'near the road' \(id 2\)"),
        ('x,y,soil\n380015,5799985,"8,500"\n', "'8,500'.*could be two"),
        ("x,y,class\n", "has no features"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_with_the_cause(scene, truth, text, cause):
    (scene.folder / "p.csv").write_text(text)
    with pytest.raises(almm.AlmmError, match=cause):
        almm.evaluate_raster(
            truth, reference_features=scene.folder / "p.csv", fraction_fields=["soil"] * ("soil" in text)
        )


@pytest.mark.parametrize(
    "shares", [["0,85", "0.15", " 0,15 ", "NA"], ["85 %", "15", "15,0", ""], ["85%", "0.15", "15%", "-"]]
)
def test_fractions_may_be_text(scene, truth, shares):
    path = write_features(scene.folder / "p.gpkg", [point(0, column) for column in range(4)], soil=shares)
    assert almm.evaluate_raster(truth, reference_features=path)["armse"] == pytest.approx(0.15)


def test_spellings_of_one_class_are_one_class(scene, truth):
    labels, columns = ["Soil", "soil ", "soil", "SOIL.", "grass", "\u00a0grass", "Roof"], [0, 0, 0, 0, 1, 1, 2]
    path, log = write_features(scene.folder / "p.gpkg", [point(0, column) for column in columns], kind=labels), Log()
    assert almm.evaluate_raster(truth, reference_features=path, class_field="kind", progress=log)["oa"] == 100
    assert "'Soil' = 'soil', 'SOIL.' = 'soil'" in log.warnings[0]
    almm.library_from_features(scene.image, path, scene.folder / "out.csv", class_field="kind", progress=log)
    assert almm.read_library(scene.folder / "out.csv").classes == ("soil",) * 4 + ("grass",) * 2 + ("Roof",)


def test_classes_that_the_abundances_tell_apart_by_case_stay_apart(scene):
    names = ["Qa", "QA", "qa"]
    abundances = write_raster(scene.folder / "a.tif", scene.truth, names=names)
    path = write_features(scene.folder / "p.gpkg", [point(0, column) for column in range(3)], kind=names)
    assert almm.evaluate_raster(abundances, reference_features=path, class_field="kind")["oa"] == 100


def test_categories_of_a_class_map_that_share_a_name_are_one_class(scene, truth):
    numbers = scene.truth.argmax(axis=0)[None].astype(np.uint8) + 1
    numbers[0, :6][numbers[0, :6] == 1] = 4
    names = ["", *NAMES[:3], "Soil "]
    path = write_raster(scene.folder / "c.tif", numbers, edit=lambda d: d.GetRasterBand(1).SetCategoryNames(names))
    assert almm.evaluate_raster(truth, path, progress=Log())["oa"] == 100
