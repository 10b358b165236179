"""Which colour a class gets, and how libraries carry their own."""

import colorsys
from dataclasses import replace

import pytest

from almm.almm_plugin.common.library import Library
from almm.almm_plugin.formats.colours import class_colours
from almm.almm_plugin.formats.libraries import read_library, write_library

BLUE, GREEN, BROWN, YELLOW = (185, 240), (70, 150), (20, 42), (43, 60)


def hue(colour):
    return 360 * colorsys.rgb_to_hls(*(channel / 255 for channel in bytes.fromhex(colour[1:])))[0]


@pytest.mark.parametrize(
    ("name", "hues"),
    [
        *((name, BLUE) for name in ("Water", "deep_lake2", "like water or shade")),
        *((name, GREEN) for name in ("Trees", "low vegetation", "GreenVeg", "2: like green vegetation")),
        *((name, BROWN) for name in ("bare soil", "like soil, tile or dry plants")),
        *((name, YELLOW) for name in ("dry grass", "NPV", "non-photosynthetic vegetation")),
    ],
)
def test_a_class_looks_like_what_it_is(name, hues):
    assert hues[0] <= hue(class_colours(["alunite", name])[1]) <= hues[1]


def test_names_that_say_nothing_get_the_palette():
    assert class_colours(["research plot", "non-forest", "3"]) == ("#d55e00", "#009e73", "#0072b2")


def test_classes_of_one_kind_are_told_apart():
    colours = class_colours(["tree", "grass", "shrub", "vegetation"])
    assert all(GREEN[0] <= hue(colour) <= GREEN[1] for colour in colours)
    channels = [bytes.fromhex(colour[1:]) for colour in colours]
    assert all(max(abs(a - b) for a, b in zip(x, y)) > 25 for i, x in enumerate(channels) for y in channels[:i])
    assert len(set(class_colours([f"water {number}" for number in range(60)]))) == 60


def test_a_given_colour_wins_and_is_not_used_again():
    usual = class_colours(["water"])[0]
    soil, water = class_colours(["soil", "water"], {"soil": usual, "absent": "#000000"})
    assert soil == usual != water


@pytest.mark.parametrize("name", ["x.csv", "x.sli"])
def test_colours_come_back(tmp_path, name):
    plain = Library.from_array([[1, 2, 3], [4, 5, 6]], ["a", "b", "c"], ["x", "x", "y"], [500, 600])
    write_library(tmp_path / name, replace(plain, colours=("", "#001122", "")))
    read = read_library(tmp_path / name)
    assert (read.names, read.classes, read.given_colours) == (plain.names, plain.classes, {"x": "#001122"})
    write_library(tmp_path / name, plain)
    assert "colour" not in (tmp_path / "x.csv").read_text()
    assert read_library(tmp_path / name).colours == ()


def test_colours_as_people_type_them(tmp_path):
    cells = ["#FF8000", "ff8000", "#f80", "255,128,0", "rgb(255, 128, 0)", "Blue", "10YR 4/3", "300,0,0", ""]
    rows = "".join(f"c{number};{cell};0.1;0.2\n" for number, cell in enumerate(cells))
    (tmp_path / "x.csv").write_text("class;Color;500;600\n" + rows)
    library = read_library(tmp_path / "x.csv")
    assert library.colours == ("#ff8000", "#ff8000", "#ff8800", "#ff8000", "#ff8000", "#0000ff", "", "", "")
    assert library.names[0].startswith("c0")


def test_each_class_field_may_have_its_colours(tmp_path):
    (tmp_path / "x.csv").write_text("nm,a,b\nlevel,x,y\ncolour,red,red\nlevel_colour,blue,#010203\n500,1,2\n600,3,4\n")
    assert read_library(tmp_path / "x.csv", "level").given_colours == {"x": "#0000ff", "y": "#010203"}


def test_an_enmap_box_library_has_the_colours_of_its_style(data):
    given = read_library(data / "berlin/library_berlin.gpkg", "level_3").given_colours
    assert list(given) == ["roof", "pavement", "low vegetation", "tree", "soil", "water"]
    assert given["roof"] == "#e60000"
    assert BLUE[0] <= hue(given["water"]) <= BLUE[1]
    assert "vegetation" in read_library(data / "berlin/library_berlin.gpkg", "level_1").given_colours
