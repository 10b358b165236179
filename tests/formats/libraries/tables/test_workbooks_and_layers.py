"""Tables that are not text: Excel workbooks, and layers with a field for each band."""

import zipfile

import numpy as np
import pytest
from field_files import damaged_copies
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import ogr

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.formats import limits
from almm.almm_plugin.formats.libraries import read_library

IN_ROWS = [
    ["name", "class", "450.5", "550", "1650"],
    ["béton", "built", 0.21, 0.25, 0.3],
    ["oak & <b>", "tree", 0.05, None, 1.234],
]
IN_COLUMNS = [["wavelength", "béton", "oak & <b>"], [450.5, 0.21, 0.05], [550.0, 0.25, None], [1650.0, 0.3, 1.234]]
VALUES = [[0.21, 0.05], [0.25, np.nan], [0.3, 1.234]]
DRIVERS = {".xlsx": "XLSX", ".gpkg": "GPKG", ".geojson": "GeoJSON"}


def write_layers(path, **tables):
    dataset = ogr.GetDriverByName(DRIVERS[path.suffix]).CreateDataSource(str(path))
    for name, (headings, *rows) in tables.items():
        layer = dataset.CreateLayer(name, geom_type=ogr.wkbNone if path.suffix == ".xlsx" else ogr.wkbPoint)
        for heading, value in zip(headings, rows[0]):
            layer.CreateField(ogr.FieldDefn(heading, ogr.OFTString if isinstance(value, str) else ogr.OFTReal))
        for row in rows:
            feature = ogr.Feature(layer.GetLayerDefn())
            for column, value in enumerate(row):
                if value is not None:
                    feature.SetField(column, value)
            layer.CreateFeature(feature)
    return path


def write_sheet(path, rows, texts=""):
    """A workbook from the XML of its rows, for what GDAL does not write."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.xml", '<workbook><sheets><sheet name="a" r:id="1"/></sheets></workbook>')
        archive.writestr(
            "xl/_rels/workbook.xml.rels",
            '<Relationships><Relationship Id="1" Type="x/worksheet" Target="/xl/a.xml"/>'
            '<Relationship Id="2" Type="x/sharedStrings" Target="b.xml"/></Relationships>',
        )
        archive.writestr("xl/a.xml", f"<x:worksheet><x:sheetData>{rows}</x:sheetData></x:worksheet>")
        archive.writestr("xl/b.xml", f"<sst>{texts}</sst>")
    return path


def row_xml(*cells):
    forms = {str: '<x:c t="inlineStr"><x:is><x:t>{}</x:t></x:is></x:c>', float: "<x:c><x:v>{:.17g}</x:v></x:c>"}
    return (
        "<x:row>"
        + "".join(cell.decode() if isinstance(cell, bytes) else forms[type(cell)].format(cell) for cell in cells)
        + "</x:row>"
    )


@pytest.mark.parametrize("suffix", DRIVERS)
@pytest.mark.parametrize("table", [IN_ROWS, IN_COLUMNS], ids=["rows", "columns"])
def test_tables_are_read_as_csv_would_be(tmp_path, suffix, table):
    path = write_layers(tmp_path / f"x{suffix}", spectra=table)
    for chosen in (path, tmp_path):
        library = read_library(chosen)
        assert library.names == ("béton", "oak & <b>")
        assert library.classes == (("built", "tree") if table is IN_ROWS else library.names)
        assert_array_equal(library.groups[0].wavelengths, [450.5, 550, 1650])
        assert_array_equal(library.groups[0].values, VALUES)


@pytest.mark.parametrize("suffix", DRIVERS)
def test_beside_a_library_they_are_left_out(tmp_path, suffix):
    write_layers(tmp_path / f"x{suffix}", spectra=IN_ROWS)
    (tmp_path / "y.csv").write_text("name,450,550\nsand,0.4,0.2")
    library = read_library(tmp_path)
    assert library.names == ("sand",)
    assert f"x{suffix}" in library.notes[0]


@pytest.mark.parametrize("suffix", [".xlsx", ".gpkg"])
def test_the_first_table_of_spectra_is_read_unless_another_is_named(tmp_path, suffix):
    sites = [["site", "x", "y"], ["a", 1.0, 2.0], ["b", 3.0, 4.0]]
    path = write_layers(
        tmp_path / f"x{suffix}", sites=sites, first=IN_ROWS, second=[["class", "B8A", "B2"], ["mud", 0.2, 0.1]]
    )
    assert read_library(path).classes == ("built", "tree")
    assert "first, second" in " ".join(read_library(path).notes)
    assert read_library(f"{path}|layername=second").groups[0].band_names == ("B8A", "B2")
    for name, cause in (("third", "first, second"), ("sites", "bands")):
        with pytest.raises(AlmmError, match=cause):
            read_library(f"{path}|layername={name}")


def test_random_workbooks_of_any_width(tmp_path):
    for seed, bands in enumerate([2, 30, 703, 2151]):
        random = np.random.default_rng(seed)
        wavelengths, values = 350 + 0.7 * np.arange(bands), random.random((3, bands)) * 10.0 ** random.integers(-5, 0)
        rows = [["name", *wavelengths.tolist()], *([f"s{i}", *row] for i, row in enumerate(values.tolist()))]
        for table in (rows, zip(*rows)):
            (group,) = read_library(write_sheet(tmp_path / "x.xlsx", "".join(row_xml(*row) for row in table))).groups
            assert_array_equal(group.wavelengths, wavelengths)
            assert_array_equal(group.values.T, values)


def test_cells_as_excel_stores_them(tmp_path):
    texts = "<si/><si><r><t>red </t></r><r><t>roof_x005F_1</t></r><rPh><t>reading</t></rPh></si>"
    rows = row_xml("Survey") + '<x:row r="3"/>' + row_xml("name", 450.0, "550 nm", 650.0, 750.0)
    cells = (b'<c t="s"><v>1</v></c>', b"<c><f>1/4</f><v>0.25</v></c>", b'<c s="1"/>', b'<c t="e"><v>#DIV/0!</v></c>')
    rows += row_xml(*cells, "0.5") + row_xml("b", b'<c r="D6"><v>1E-2</v></c>')
    library = read_library(write_sheet(tmp_path / "x.xlsx", rows, texts))
    assert library.names == ("red roof_1", "b")
    assert_array_equal(library.groups[0].values.T, [[0.25, np.nan, np.nan, 0.5], [np.nan, np.nan, 0.01, np.nan]])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (b"<c><f>1/4</f><v></v></c>", "line 2 has a formula without"),
        (b'<c t="b"><v>1</v></c>', "'TRUE' is not a number"),
        (b'<c r="ZZZ2"><v>1</v></c>', "damaged"),
        (b'<c t="s"><v>7</v></c>', "damaged"),
    ],
)
def test_cells_that_are_refused(tmp_path, cell, cause):
    with pytest.raises(AlmmError, match=cause):
        read_library(
            write_sheet(tmp_path / "x.xlsx", row_xml("name", "class", 450.0, 550.0) + row_xml("a", "a", 0.1, cell))
        )


@pytest.mark.parametrize(
    ("limit", "suffixes"),
    [
        ("MAX_SPECTRA", DRIVERS),
        ("MAX_LIBRARY_BANDS", DRIVERS),
        ("MAX_LIBRARY_VALUES", DRIVERS),
        ("MAX_TABLE_BYTES", [".xlsx"]),
        ("MAX_WORKBOOK_TEXT_BYTES", [".xlsx"]),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, suffixes):
    monkeypatch.setattr(limits, limit, 1)
    for suffix in suffixes:
        with pytest.raises(AlmmError, match="limit"):
            read_library(write_layers(tmp_path / f"x{suffix}", spectra=IN_ROWS))


def test_a_damaged_workbook_is_refused_or_right(tmp_path):
    path = write_layers(tmp_path / "x.xlsx", spectra=IN_ROWS)
    for content in damaged_copies(path.read_bytes(), 0, 150):
        path.write_bytes(content)
        try:
            values = read_library(path).groups[0].values
        except AlmmError:
            continue
        assert_array_equal(values, VALUES)


def test_the_public_workbook(data):
    library = read_library(data / "tables/NASA PACE (2024).xlsx")
    (group,) = library.groups
    assert (len(library.names), library.names[0]) == (21, "b02")
    assert_allclose(group.values[group.wavelengths == 550, 0], 0.01154, atol=5e-6)
