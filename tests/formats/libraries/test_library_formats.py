"""ENVI, EnMAP-Box, USGS and ECOSTRESS libraries and folders of them, on small files written here."""

import json
import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.formats import limits
from almm.almm_plugin.formats.libraries import library_files, read_library

NAN = np.nan
PROFILE = {"y": [0.1, None, 0.3, 0.4], "x": [0.4, 0.5, 0.6, 0.7], "xUnit": "μm", "bbl": [1, 1, 1, 0]}


def write_envi(folder, extra="", data="x.sli", header="x.hdr", dtype="<f4", code=4, offset=0):
    (folder / data).write_bytes(bytes(offset) + np.array([[1, 2, 3], [4, 5, 6]], dtype).tobytes())
    text = (
        f"ENVI\n; a comment = {{\nsamples = 3\nLines   = 2\nbands = 1\nheader offset = {offset}\n"
        f"file type = ENVI Spectral Library\ndata type = {code}\nbyte order = {int(dtype[0] == '>')}\n"
        f"spectra names = {{\n béton ,\n oak}}\nwavelength = {{0.4, 0.5,\n 0.6}}\n{extra}\n"
    )
    (folder / header).write_bytes(text.encode("latin-1"))
    return folder / data


def write_geopackage(path, **layers):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("CREATE TABLE layer_styles (id INTEGER, styleQML TEXT)")
        for layer, rows in layers.items():
            database.execute(f"CREATE TABLE {layer} (fid INTEGER PRIMARY KEY, geom POINT, name TEXT, spec BLOB)")
            database.executemany(f"INSERT INTO {layer} (name, spec) VALUES (?, ?)", rows)
        database.commit()
    return path


def write_geojson(path, *properties):
    features = [{"type": "Feature", "properties": each, "geometry": None} for each in properties]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_usgs(folder, title, values):
    path = folder / f"splib07a_{title.replace(' ', '_')}.txt"
    path.write_text(f" splib07a Record=1: {title}\n" + "".join(f" {value:.7e}\n" for value in values))
    return path


def write_ecostress(path, count=2, body="0.6\t50.0\n0.4\t25.0\n"):
    path.write_text(
        "Name: Oak\nType: vegetation\nDescription: runs on\n10 20\nX Units: Wavelength (micrometers)\n"
        f"Y Units:Reflectance (percent)\nFirst X Value: 0.6\nLast X Value: 0.4\nNumber of X Values: {count}\n\n{body}"
    )
    return path


@pytest.mark.parametrize(("dtype", "code"), [("<u1", 1), (">i2", 2), ("<i4", 3), (">f4", 4), (">f8", 5), ("<u2", 12)])
def test_envi_data_types(tmp_path, dtype, code):
    extra = "data ignore value = 4\nbbl = {1.0, 1.0, 0.0}\nfwhm = {0.01, 0.01, 0.02}\nreflectance scale factor = 100"
    library = read_library(write_envi(tmp_path, extra, dtype=dtype, code=code, offset=7))
    assert library.names == library.classes == ("béton", "oak")
    assert_array_equal(library.groups[0].values.T, [[1, 2, NAN], [NAN, 5, NAN]])
    assert_array_equal(library.groups[0].wavelengths, [400, 500, 600])
    assert_array_equal(library.groups[0].widths, [10, 10, 20])
    assert "x.hdr is not UTF-8" in library.notes[0]


@pytest.mark.parametrize(
    ("data", "header"), [("x.sli", "x.sli.hdr"), ("x.lib", "x.hdr"), ("x", "x.hdr"), ("x.SLI", "x.HDR")]
)
def test_envi_is_picked_by_any_of_its_files(tmp_path, data, header):
    write_envi(tmp_path, data=data, header=header)
    (tmp_path / "x.CSV").write_text("Classes\nName;Class;code\nelm;tree;3\noak;tree;2\nbéton;built;1\n", "utf-16")
    for name in (data, header, "x.CSV", ""):
        assert read_library(tmp_path / name).classes == ("built", "tree")
        assert set(tmp_path.iterdir()) <= set(library_files(tmp_path / name))
    assert read_library(tmp_path / data, "CODE").classes == ("1", "2")


def test_envi_owns_its_class_table_even_if_absent(tmp_path):
    assert tmp_path / "x.csv" in library_files(write_envi(tmp_path))


def test_envi_namesakes_take_their_classes_in_turn(tmp_path):
    path = write_envi(tmp_path, "spectra names = {a, a}")
    (tmp_path / "x.csv").write_text("spectra names,class\na,wet\na,dry\n")
    assert read_library(path).classes == ("wet", "dry")
    (tmp_path / "x.csv").write_text("spectra names,class\na,wet\na,dry\na,mud\n")
    with pytest.raises(AlmmError, match="3 times"):
        read_library(path)


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("data type = 5", "cut off"),
        ("data type = 2", "not its own"),
        ("data type = 6", "data type"),
        ("samples = -3", "samples"),
        ("wavelength = {1, 2}", "2 items under 'wavelength'"),
        ("wavelength = {400, x, 600}", "wavelength"),
        ("spectra names = {a, b, c}", "3 items"),
        ("bbl = {1, 1,", "closing brace"),
        ("lines = 900000000", "limit of 500,000 spectra"),
        ("samples = 900000000", "limit of 50,000 bands"),
        ("samples = 40000\nlines = 400000", "limit of 250,000,000 values"),
    ],
)
def test_envi_refusals(tmp_path, extra, cause):
    with pytest.raises(AlmmError, match=cause):
        read_library(write_envi(tmp_path, extra))


@pytest.mark.parametrize(("lost", "kept", "cause"), [("x.hdr", "x.sli", "no header"), ("x.sli", "x.hdr", "no data")])
def test_half_an_envi_library(tmp_path, lost, kept, cause):
    write_envi(tmp_path)
    (tmp_path / lost).unlink()
    with pytest.raises(AlmmError, match=cause):
        read_library(tmp_path / kept)


@pytest.mark.parametrize("form", ["text", "blob", "object", "string"])
def test_enmap_box_profiles(tmp_path, form):
    rows = [("a", PROFILE), ("b", {"y": [1, 2], "x": [1, 2], "xUnit": "Band Number"}), ("none", None), ("a", PROFILE)]
    if form != "object":
        rows = [(name, profile and json.dumps(profile)) for name, profile in rows]
    if form in ("text", "blob"):
        rows = [(name, text.encode() if text and form == "blob" else text) for name, text in rows]
        path = write_geopackage(tmp_path / "a 100% #1?.gpkg", spectra=rows)
    else:
        path = write_geojson(tmp_path / "x.geojson", *({"name": name, "profiles": each} for name, each in rows))
    library = read_library(path)
    assert library.classes == ("a", "b", "a")
    assert [group.positions.tolist() for group in library.groups] == [[0, 2], [1]]
    assert_array_equal(library.groups[0].values.T, [[0.1, NAN, 0.3, NAN]] * 2)
    assert_array_equal(library.groups[0].wavelengths, [400, 500, 600, 700])
    assert library.groups[1].wavelengths is None
    assert list(tmp_path.iterdir()) == [path]


def test_layer_sources(tmp_path):
    text = json.dumps(PROFILE)
    path = write_geopackage(tmp_path / "x.gpkg", first=[("a", text)], second=[("b", text)])
    assert "first, second" in read_library(path).notes[0]
    assert read_library(f"{path}|layername=second").names == ("b",)
    assert path in library_files(f"{path}|layername=second")
    for option, cause in (("layername=third", "first, second"), ("subset=fid > 1", "filter")):
        with pytest.raises(AlmmError, match=cause):
            read_library(f"{path}|{option}")
    (tmp_path / "a b.csv").write_text("name,450,550\na,1,2")
    assert read_library((tmp_path / "a b.csv").as_uri() + "?type=csv&geomType=none").names == ("a",)


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        (pickle.dumps(PROFILE), "pickle"),
        (b"qbjs\x01\0\0\0", "Qt binary JSON"),
        ('{"y": [1, 2], "x": [400]}', "feature 1"),
        ('{"y": [1, 2', "not valid JSON"),
        ('{"y": ' + "[" * 5000, "nested"),
        ("a remark", "no field of spectral profiles"),
    ],
    ids=range(6),
)
def test_geopackage_refusals(tmp_path, stored, cause):
    with pytest.raises(AlmmError, match=cause):
        read_library(write_geopackage(tmp_path / "x.gpkg", spectra=[("a", stored)]))


def test_usgs_finds_its_spectrometer_one_folder_up(tmp_path):
    chapter = tmp_path / "ChapterM"
    chapter.mkdir()
    path = write_usgs(chapter, "Calcite ASDNGa AREF", [0.5, -1.23e34, -8e29])
    with pytest.raises(AlmmError, match="Wavelengths file"):
        read_library(path)
    write_usgs(tmp_path, "Wavelengths BECK", [1, 2, 3])
    write_usgs(tmp_path, "Bandpass (FWHM) ASDFR", [0.01] * 3)
    sides = [
        write_usgs(tmp_path, "Wavelengths ASD", [0.4, 0.5, 0.6]),
        write_usgs(tmp_path, "Bandpass (FWHM) ASDNG", [0.005] * 3),
    ]
    for chosen in (path, chapter, tmp_path):
        (group,) = read_library(chosen).groups
        assert_array_equal(group.values, [[0.5], [NAN], [NAN]])
        assert_array_equal([group.wavelengths, group.widths], [[400, 500, 600], [5, 5, 5]])
        assert {path, *sides} <= set(library_files(chosen))
    with pytest.raises(AlmmError, match="spectrometer, not a material"):
        read_library(sides[0])


def test_ecostress_percent_becomes_a_fraction(tmp_path):
    library = read_library(write_ecostress(tmp_path / "x.txt"), "type")
    assert (library.names, library.classes) == (("Oak",), ("vegetation",))
    assert_array_equal(library.groups[0].values, [[0.5], [0.25]])
    assert_array_equal(library.groups[0].wavelengths, [600, 400])
    with pytest.raises(AlmmError, match="cut off"):
        read_library(write_ecostress(tmp_path / "x.txt", body="0.6 50\n"))


def test_a_folder_is_brought_to_one_scale(tmp_path):
    (tmp_path / "a.csv").write_text("name,600,400\nsand,4000,2000")
    (tmp_path / "b.csv").write_text("name,600,400\nsand,30,10")
    (tmp_path / "notes.txt").write_text("Collected in May.")
    write_ecostress(tmp_path / "c.txt")
    library = read_library(tmp_path)
    assert library.classes == ("sand", "sand (2)", "Oak")
    assert_allclose(library.groups[0].values.T, [[0.4, 0.2], [0.3, 0.1], [0.5, 0.25]])
    assert all(text in "\n".join(library.notes) for text in ("10000 to lie between 0 and 1: a.csv", "notes.txt"))


def test_a_folder_on_one_scale_keeps_it_and_a_damaged_member_stops_it(tmp_path):
    (tmp_path / "a.csv").write_text("name,600,400\nsand,4000,2000")
    (tmp_path / "b.csv").write_text("name,600,400\nwater,300,500")
    assert_array_equal(read_library(tmp_path).groups[0].values.T, [[4000, 2000], [300, 500]])
    write_envi(tmp_path, "data type = 5")
    with pytest.raises(AlmmError, match=r"x\.sli"):
        read_library(tmp_path)


@pytest.mark.parametrize("name", ["absent.sli", "", "a\0b", "x" * 5000], ids=range(4))
def test_paths_without_a_library(tmp_path, name):
    assert library_files(tmp_path / name)
    with pytest.raises(AlmmError):
        read_library(tmp_path / name)


@pytest.mark.parametrize(
    ("limit", "size", "names"),
    [
        ("MAX_SPECTRA", 2, ["rows.csv", "columns.csv", "x.geojson", "x.gpkg"]),
        ("MAX_LIBRARY_BANDS", 1, ["rows.csv", "columns.csv", "x.geojson", "x.gpkg", "x.txt"]),
        ("MAX_LIBRARY_VALUES", 5, ["rows.csv", "columns.csv", "x.geojson", "x.gpkg"]),
        ("MAX_FIELDS", 0, ["rows.csv", "x.geojson", "x.gpkg"]),
        ("MAX_FIELD_VALUES", 2, ["rows.csv", "x.geojson", "x.gpkg"]),
        ("MAX_TABLE_BYTES", 20, ["rows.csv"]),
        ("MAX_ROW_CHARACTERS", 10, ["rows.csv"]),
        ("MAX_GEOJSON_BYTES", 20, ["x.geojson"]),
        ("MAX_SPECTRUM_BYTES", 20, ["x.gpkg", "x.txt"]),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, size, names):
    (tmp_path / "rows.csv").write_text("name,450,550\n" + "a,1,2\n" * 3)
    (tmp_path / "columns.csv").write_text("wavelength,a,b,c\n450,1,2,3\n550,1,2,3")
    write_geojson(tmp_path / "x.geojson", *[{"name": "a", "profiles": PROFILE}] * 3)
    write_geopackage(tmp_path / "x.gpkg", spectra=[("a", json.dumps(PROFILE))] * 3)
    write_ecostress(tmp_path / "x.txt")
    monkeypatch.setattr(limits, limit, size)
    for name in names:
        with pytest.raises(AlmmError, match="limit"):
            read_library(tmp_path / name)


def test_many_spectra_are_within_the_limits(tmp_path):
    (tmp_path / "x.csv").write_text("name,450,550\n" + "".join(f"a,{number},1\n" for number in range(100_000)))
    library = read_library(tmp_path / "x.csv")
    assert len(set(library.classes)) == 100_000
    assert_array_equal(library.groups[0].values[0], np.arange(100_000))
