"""CSV and text tables, in every layout and as spreadsheets save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.formats.libraries import read_library

NAN = np.nan
ROWS = "name,class,450.5,550,1650\nbéton,built,0.21,0.25,0.3\noak 1,tree,0.05,0.125,0.45\n"
COLUMNS = "Wavelength (nm),béton,oak 1\nclass,built,tree\n450.5,0.21,0.05\n550,0.25,0.125\n1650,0.3,0.45\n"
VALUES = [[0.21, 0.05], [0.25, 0.125], [0.3, 0.45]]


@pytest.fixture
def read(tmp_path):
    def read(content, class_field=None):
        path = tmp_path / "Bibliothèque 1.CSV"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_library(path, class_field)

    return read


def quote_all(text):
    return "".join(",".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in text.splitlines())


SAVES = {
    "plain": lambda text: text,
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "decimal comma and tabs": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted decimal comma": lambda text: quote_all(text).replace(".", ","),
    "text header": lambda text: text.replace(",", ";").replace(".", ",").replace("450,5", "450.5"),
    "quoted": quote_all,
    "padded": lambda text: text.replace(",", " , "),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Survey 2019,,\n,,\nYear,2019\n# 2 spectra\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n  \n"),
    "empty last column": lambda text: text.replace("\n", ",\n"),
    "empty first column": lambda text: "".join("," + line for line in text.splitlines(True)),
    "footnote": lambda text: text + "Source: our survey\n",
    "total": lambda text: text + ("Total,,1,2,3\n" if text.startswith("name") else "Total,1,2\n"),
    "capitals": lambda text: text.replace("class", "CLASS").replace("name", "Name").replace("(nm)", "[NM]"),
    "percent format": lambda text: text.replace("0.25", "25%"),
    "exponent": lambda text: text.replace("0.25", "2.5E-01"),
}


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("text", [ROWS, COLUMNS], ids=["rows", "columns"])
def test_same_result_however_saved(read, text, save):
    library = read(SAVES[save](text))
    assert (library.names, library.classes) == (("béton", "oak 1"), ("built", "tree"))
    assert_array_equal(library.groups[0].wavelengths, [450.5, 550, 1650])
    assert_array_equal(library.groups[0].values, VALUES)


@pytest.mark.parametrize(
    ("text", "wavelengths"),
    [
        ("id,x,y,x1,name,450,550,650,depth\n1,3.5,5.5,9,a,1,2,3,7\n2,3.6,5.6,9,b,4,5,6,7", [450, 550, 650]),
        ("name,0.45,0.55,0.65\na,1,2,3\nb,4,5,6", [450, 550, 650]),
        ("name,450 nm,0.55 µm,650nm\na,1,2,3\nb,4,5,6", [450, 550, 650]),
        ('"","X450","X550","X650"\n"a",1,2,3\n"b",4,5,6', [450, 550, 650]),
        ("name,band_450,band_550,band_650\na,1,2,3\nb,4,5,6", [450, 550, 650]),
        ("name,band 1 (0.45 Micrometers),band 2 (0.55 um),band 3 (650 nm)\na,1,2,3\nb,4,5,6", [450, 550, 650]),
        ("wavelength,450,550,650\na,1,2,3\nb,4,5,6", [450, 550, 650]),
        ("Probe,450,550,650\na,1,2,3\nb,4,5,6", [450, 550, 650]),
        ("name,band_1,band_2,band_3\nwavelength,450,550,650\na,1,2,3\nb,4,5,6", [450, 550, 650]),
        ("name,650,450,450\na,1,2,3\nb,4,5,6", [650, 450, 450]),
        ("name,1,2,3\na,1,2,3\nb,4,5,6", None),
        ("name,0,1,2\na,1,2,3\nb,4,5,6", None),
        ("name,Band 3,Band 1,Band 2\na,3,1,2\nb,6,4,5", None),
        ("wavelength_um,a,b\n0.45,1,4\n0.55,2,5\n0.65,3,6", [450, 550, 650]),
        ("Wavenumber (cm-1),a,b\n20000,1,4\n10000,2,5\n5000,3,6", [500, 1000, 2000]),
        ("# wavelength (nm) a b\n450 1 4\n550   2\t5\n 650 3 6", [450, 550, 650]),
        ("x a b\n0,45 1,0 4,0\n0,55 2,0 5,0\n0,65 3,0 6,0", [450, 550, 650]),
        ("band,wavelength,a,b\n1,450,1,4\n2,550,2,5\n3,650,3,6", [450, 550, 650]),
        (",wavelength,a,b\n0,450,1,4\n1,550,2,5\n2,650,3,6", [450, 550, 650]),
        ("wavelength,a,wavelength,b\n450,1,450,4\n550,2,550,5\n650,3,650,6", [450, 550, 650]),
        ("wavelength,a,b\nnm,%,%\n450,1,4\n550,2,5\n650,3,6", [450, 550, 650]),
        ("name,a,b\nclass,a,b\nband_1,1,4\nband_2,2,5\nband_3,3,6", None),
        ("wavelength,a,b,remark\n450,1,4,checked\n550,2,5,\n650,3,6,noisy", [450, 550, 650]),
        ("name,x,450,550,650\n-,m,%,%,%\na,7,1,2,3\nb,7,4,5,6\nTotal,14,5,7,9", [450, 550, 650]),
        ("band,a,b\n1,1,4\n2,2,5\n3,3,6", None),
    ],
)
def test_layouts(read, text, wavelengths):
    library = read(text)
    assert library.names == library.classes == ("a", "b")
    assert_array_equal(library.groups[0].values, [[1, 4], [2, 5], [3, 6]])
    assert_array_equal(library.groups[0].wavelengths, wavelengths)


@pytest.mark.parametrize(
    "text",
    [
        "450,1,4\n550,2,5\n650,3,6",
        "450,550,650\n1,2,3\n4,5,6",
        "id,450,550,650\n401,1,2,3\n402,4,5,6",
        "wavelength,1,2\n450,1,4\n550,2,5\n650,3,6",
        "wavelength,b1,b2\n450,1,4\n550,2,5\n650,3,6",
        "wavelength,450,550,650\n1,1,2,3\n2,4,5,6",
        ",0,1\n450,1,4\n550,2,5\n650,3,6",
    ],
)
def test_numbers_along_both_sides(read, text):
    library = read(text)
    assert len(set(library.classes)) == 2
    assert_array_equal(library.groups[0].values, [[1, 4], [2, 5], [3, 6]])
    assert_array_equal(library.groups[0].wavelengths, [450, 550, 650])


def test_columns_without_an_axis_are_all_spectra(read):
    values = np.random.default_rng(0).random((20, 2)).round(4)
    library = read("tree,soil\n" + "\n".join(f"{a},{b}" for a, b in values))
    assert library.names == ("tree", "soil")
    assert library.groups[0].wavelengths is None
    assert_array_equal(library.groups[0].values, values)


def test_wavelengths_may_stand_in_any_column(read):
    library = read("a,b,wavelength\n0.3,0.4,450\n0.1,0.5,550\n0.2,0.6,650")
    assert library.names == ("a", "b")
    assert_array_equal(library.groups[0].values.T, [[0.3, 0.1, 0.2], [0.4, 0.5, 0.6]])


def test_a_mistyped_wavelength_is_noted(read):
    assert "not bands: 55O" in read("name,class,450,55O,650\na,a,1,2,3").notes[0]


def test_a_lone_spectrum_is_named_after_its_file(read):
    assert read("Wavelength\tReflectance\n450\t0.1\n550\t0.2").names == ("Bibliothèque 1",)


@pytest.mark.parametrize(
    "text",
    [
        "wavelength,fwhm,bbl,a\n0.45,0.01,1,1\n0.55,0.02,0,2",
        "name,450,550\nFWHM,10,20\nbbl,1,0\na,1,2",
    ],
)
def test_widths_and_bad_bands(read, text):
    (group,) = read(text).groups
    assert_allclose(group.widths, [10, 20])
    assert_array_equal(group.values, [[1], [NAN]])


def test_gaps_become_nan(read):
    library = read("name,band_1,band_2,band_5\na,1,,3\nb,#N/A,NA,-9999\nc,inf,-0.01,-1.23e34")
    expected = [[1, NAN, NAN, NAN, 3], [NAN] * 5, [NAN, -0.01, NAN, NAN, NAN]]
    assert_array_equal(library.groups[0].values.T, expected)


@pytest.mark.parametrize(
    "text", ['name,450,550\na,"1,234.5","2,000"', "name;450;550\na;1.234,5;2.000", "name;450;550\na;1 234,5;2 000"]
)
def test_thousands_separators(read, text):
    assert_array_equal(read(text.replace(" ", "\u00a0")).groups[0].values, [[1234.5], [2000]])


def test_rows_without_a_class_are_each_their_own(read):
    library = read("name,Level,450,550\noak,tree,1,2\noak,tree,3,4\noak (2),,5,6")
    assert library.classes == ("oak", "oak (3)", "oak (2)")
    assert "Level" in library.notes[0]


def test_class_field_ignores_case_and_a_wrong_one_lists_the_fields(read):
    text = "name,class,Level_1,450,550\noak,x,tree,1,2\nelm,y,tree,3,4\nmud,z,,5,6"
    assert read(text, "LEVEL_1").classes == ("tree", "tree", "mud")
    with pytest.raises(AlmmError, match=r"no field 'kind'.*name, class, Level_1"):
        read(text, "kind")


def test_a_guessed_code_page_is_noted(read):
    assert "UTF-8" in read(ROWS.encode("cp1252")).notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("wavelength,a\nn/a,1\n550,2\n650,3", "line 2 has no wavelength"),
        ("name,class,450,550\n", "no spectra"),
        ("name,class,450,550\na,a,,", "no spectra"),
        ("name,x,y\na,1,2\nb,3,4", "not a table of spectra"),
        ("id,x,y\n1,1.5,2\n2,3.5,4\n3,3,1\n4,2,2", "not a table of spectra"),
        ("soil,0.21,0.25,0.33\ntree,0.2,0.1,0.5", "not a table of spectra"),
        ("name,450,550,650\na,1,2,3\nb,4,5", "line 3 has 3 cells"),
        ("name,450,550,650\na,1,2,3\nb,4,5,6,7", "line 3 has 5 cells"),
        ("name,class,450,550\na,a,0,5,0,6", "line 2 has 6 cells"),
        ("name,450,550,650\na,1,about 2,3", "line 2: 'about 2'"),
        ("name,450,550,650\na,1,2_0,3", "line 2: '2_0'"),
        ("name;450;550\na;0,5;0,6\nb;0.5;1", "line 3: '0.5'"),
        ('name,450,550\na,"1,234",987', "thousands"),
        ("name;450;550\na;1.234;987", "thousands"),
        ('name,450,550\n"a,1,2\nb,3,4', "never closed"),
        ("name,band_1,band_1\na,1,2", "twice"),
        ("name,450,550\na,1,2\nname,460,560\nb,1,2", "second table"),
        ("wavelength,a\n450,1\n550,2\n,3", "line 4 has no wavelength"),
        ("wavelength,a,wavelength,b\n450,1,460,4\n550,2,560,5", "several columns of wavelengths"),
        (b"PK\x03\x04" + bytes(range(32)) * 9, "not a spectral library"),
        (ROWS.encode("utf-16")[:-1], "cut off"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, cause):
    with pytest.raises(AlmmError, match=f"Bibliothèque 1.CSV.*{cause}"):
        read(content)


def test_envi_plot_namesakes_share_a_class(read):
    library = read(
        "ENVI ASCII Plot File [Mon]\nColumn 1: Band Number\nColumn 2: X:1 Y:2~~2\nColumn 3: X:1 Y:2~~3##255,0,0\n"
        " 1 0.5 NaN\n 2 0.6 0.7\n"
    )
    assert library.classes == ("X:1 Y:2", "X:1 Y:2")
    assert library.groups[0].wavelengths is None
    assert_array_equal(library.groups[0].values, [[0.5, NAN], [0.6, 0.7]])
