"""Bands that are named, and wavelengths with thousands separators."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.common.library import Library
from almm.almm_plugin.formats.libraries import read_library, write_library

VALUES = [[0.1, 0.4], [0.2, 0.5], [0.3, 0.6]]
NAMED = [
    ("B11", "B8A", "B2"),
    ("SR_B4", "SR_B3", "SR_B2"),
    ("Band 8", "Band 8A", "Band 2"),
    ("Red", "nir", "SWIR_1"),
    ("red", "green", "blue"),
    ("B2", "B3", "nir"),
    ("coastal", "B2", "B3"),
    ("T33UUU_20230101T100000_B8A_20m", "T33UUU_20230101T100000_B02_20m", "T33UUU_20230101T100000_B11_20m"),
]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "x.csv").write_text(text, encoding="utf-8")
        return read_library(tmp_path / "x.csv")

    return read


def in_rows(bands):
    return [["name", *bands], ["a", "0.1", "0.2", "0.3"], ["b", "0.4", "0.5", "0.6"]]


def in_columns(bands, corner):
    return [[corner, "a", "b"], *list(zip(*in_rows(bands)))[1:]]


def joined(rows, separator=","):
    return "\n".join(map(separator.join, rows))


@pytest.mark.parametrize("bands", NAMED)
def test_named_bands_keep_their_order_and_values(read, bands):
    for rows in (in_rows(bands), in_columns(bands, "band")):
        library = read(joined(rows))
        assert (library.names, library.groups[0].band_names) == (("a", "b"), bands)
        assert_array_equal(library.groups[0].values, VALUES)


@pytest.mark.parametrize("name", ["x.csv", "x.sli"])
@pytest.mark.parametrize("bands", NAMED)
def test_written_libraries_keep_band_names(tmp_path, bands, name):
    library = Library.from_array(VALUES, ["a", "b"])
    write_library(tmp_path / name, replace(library, groups=(replace(library.groups[0], band_names=bands),)))
    (group,) = read_library(tmp_path / name).groups
    assert group.band_names == bands
    assert_array_equal(group.values, VALUES)


def test_counted_bands_have_no_names_unless_they_have_gaps(read):
    assert read(joined(in_rows(["band_1", "band_2", "band_3"]))).groups[0].band_names is None
    (group,) = read(joined(in_rows(["Band 2", "Band 3", "Band 4"]))).groups
    assert group.band_names == ("band_1", "Band 2", "Band 3", "Band 4")
    assert_array_equal(group.values, [[np.nan] * 2, *VALUES])


@pytest.mark.parametrize(
    "text",
    [
        "name,red,green,blue,450,550,650\nred,9,9,9,0.1,0.2,0.3\ngreen,9,9,9,0.4,0.5,0.6",
        "name,red,green,blue,B2,B3,B4,B2_std\nred,9,9,9,0.1,0.2,0.3,9\ngreen,9,9,9,0.4,0.5,0.6,9",
        "wavelength,450,550,650\nred,0.1,0.2,0.3\ngreen,0.4,0.5,0.6",
        "wavelength,red,green\n450,0.1,0.4\n550,0.2,0.5\n650,0.3,0.6",
        "x,red,green\n450,0.1,0.4\n550,0.2,0.5\n650,0.3,0.6",
        "band,red,green\n1,0.1,0.4\n2,0.2,0.5\n3,0.3,0.6",
        "band,red,green\nB2,0.1,0.4\nB3,0.2,0.5\nB4,0.3,0.6",
        "band,red,green\nblue,0.1,0.4\nred,0.2,0.5\nnir,0.3,0.6",
        "id,red,nir,swir1,name\n1,0.1,0.2,0.3,red\n2,0.4,0.5,0.6,green",
        "red,nir,swir1,name\n0.1,0.2,0.3,red\n0.4,0.5,0.6,green",
    ],
)
def test_colours_may_also_name_spectra_and_attributes(read, text):
    library = read(text)
    assert library.names == ("red", "green")
    assert_array_equal(library.groups[0].values, VALUES)


@pytest.mark.parametrize("corner", ["", "x", "name"])
@pytest.mark.parametrize("bands", [("450", "550", "650"), ("B2", "B3", "B4"), ("band_1", "band_2", "band_3")])
def test_spectra_may_have_names_that_look_like_those_of_bands(read, corner, bands):
    library = read(joined([[corner, "plot B3", "plot B4"], *in_columns(bands, corner)[1:]]))
    assert library.names == ("plot B3", "plot B4")
    assert_array_equal(library.groups[0].values, VALUES)


@pytest.mark.parametrize("line", ['FILE_NAME_BAND_{0} = "LC08_SR_B{0}.TIF"', "GAIN_BAND_{0},0.5"])
def test_metadata_that_mentions_bands_is_no_library(tmp_path, line):
    (tmp_path / "MTL.txt").write_text("\n".join(map(line.format, [1, 2, 3, 1, 2, 3])) + "\nQUANTIZE = 1\n")
    (tmp_path / "x.csv").write_text(joined(in_rows(NAMED[0])))
    assert read_library(tmp_path).names == ("a", "b")


def test_a_band_named_twice_is_refused(read):
    with pytest.raises(AlmmError, match=r"'B02'.*twice"):
        read(joined(in_rows(["B2", "B02", "B3"])))


def test_files_with_other_band_names_stay_apart(tmp_path):
    for name, bands in zip("xy", NAMED):
        (tmp_path / f"{name}.csv").write_text(joined(in_rows(bands)).replace("\na,", f"\n{name},"))
    assert [group.band_names for group in read_library(tmp_path).groups] == NAMED[:2]


@pytest.mark.parametrize("separator", ";\t")
@pytest.mark.parametrize("form", ["{},0", "{}", "{}.0 nm"])
@pytest.mark.parametrize("mark", " \u00a0\u2009\u202f'\u2019.")
def test_wavelengths_with_thousands_separators(read, mark, form, separator):
    form = form.replace(".", ",") if mark == "." else form
    bands = [form.format(number) for number in ("950", f"1{mark}650", f"2{mark}200")]
    for rows in (in_rows(bands), in_columns(bands, "wavelength")):
        (group,) = read(joined(rows, separator).replace("\t0.", "\t0,").replace(";0.", ";0,")).groups
        assert_array_equal(group.wavelengths, [950, 1650, 2200])
        assert_array_equal(group.values, VALUES)


def test_blanks_between_decimal_commas_do_not_group_thousands(read):
    assert_array_equal(read("450,5 123,4\n550,5 234,5\n650,5 345,6").groups[0].values.T, [[123.4, 234.5, 345.6]])


def test_a_first_band_that_is_mistyped_does_not_vanish(read):
    with pytest.raises(AlmmError, match=r"line 2: 'about 1' is not a number"):
        read("band,a,b\nblue,about 1,4\nred,2,5\nnir,3,6")
    with pytest.raises(AlmmError, match=r"line 2: 'about 1' is not a number"):
        read("wavelength,a,b\n450,about 1,4\n550,2,5\n650,3,6")
    assert "not bands: bleu" in read("band,a,b\nbleu,1,4\nred,2,5\nnir,3,6").notes[0]


def test_numbers_padded_inside_their_quotes(read):
    (group,) = read('"Wavelength";"a"\n"450";" 1,5E-02 "\n"550";" 0,25 "').groups
    assert_array_equal(group.values, [[0.015], [0.25]])


def test_a_first_band_in_full_width_digits(read):
    (group,) = read("band,a,b\nblue,\uff10\uff0e\uff11,0.4\nred,0.2,0.5\nnir,0.3,0.6").groups
    assert_array_equal(group.values, VALUES)
