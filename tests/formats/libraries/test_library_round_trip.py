"""Write, read, compare."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.common.library import Library
from almm.almm_plugin.formats.libraries import read_library, write_library, written_files

PIECES = [
    *"\"',;|{}=+-@# \t\r\n\\",
    *("\r\n", "<b>", "é", "树", "Дуб", "🌲", "\u00a0", "\u2028", "oak", "450", "0,5", "band_1", "total", "fwhm", "nan"),
]


def random_library(seed):
    random = np.random.default_rng(seed)
    bands, count = random.integers(1, 30), random.integers(1, 8)
    values = random.normal(size=(bands, count)) * 10.0 ** random.integers(-8, 8)
    values[1:][random.random((bands - 1, count)) < random.choice([0, 0.2, 0.9])] = np.nan
    names, classes = (
        ["".join(random.choice(PIECES, random.integers(1, 6))) for _ in range(count)] for _ in ("names", "classes")
    )
    wavelengths = random.uniform(350, 2500, bands) if seed % 3 else None
    widths = random.uniform(1, 20, bands) if seed % 3 == 1 else None
    return Library.from_array(values, names, classes, wavelengths, widths)


@pytest.mark.parametrize("name", ["x.csv", "x.SLI"])
def test_random_libraries_come_back_unchanged(tmp_path, name):
    for seed in range(150):
        written = random_library(seed)
        write_library(tmp_path / name, written)
        read = read_library(tmp_path / name)
        assert (read.names, read.classes) == (written.names, written.classes), seed
        assert_array_equal(read.groups[0].values, written.groups[0].values)
        assert_array_equal(read.groups[0].wavelengths, written.groups[0].wavelengths)
        assert_array_equal(read.groups[0].widths, written.groups[0].widths if name == "x.SLI" else None)
    assert set(tmp_path.iterdir()) == set(written_files(tmp_path / name))


def test_the_csv_is_as_documented(tmp_path):
    library = Library.from_array([[0.1], [np.nan]], ["=1+1"], ["a, b"], np.array([450.0, 550.5]))
    write_library(tmp_path / "x.csv", library)
    assert (tmp_path / "x.csv").read_bytes() == b'name,class,450,550.5\n\'=1+1,"a, b",0.1,\n'


def test_no_text_cell_is_a_formula_to_another_reader(tmp_path):
    for seed in range(50):
        library = random_library(seed)
        write_library(tmp_path / "x.csv", library)
        with (tmp_path / "x.csv").open(encoding="utf-8", newline="") as stream:
            rows = list(csv.reader(stream))[1:]
        for row, name in zip(rows, library.names):
            assert row[0] in (name, "'" + name)
            assert not row[0].startswith(tuple("=+-@\t\r"))


def test_the_envi_library_is_plain_to_another_reader(tmp_path):
    write_library(tmp_path / "x.sli", Library.from_array([[1, 4], [2, 5], [3, 6]], ["a, {b}\nc", "d"]))
    assert_array_equal(np.fromfile(tmp_path / "x.sli", "<f8"), [1, 2, 3, 4, 5, 6])
    header = (tmp_path / "x.hdr").read_text()
    assert "samples = 3\nlines = 2\n" in header
    assert "spectra names = {\n a; (b) c,\n d}" in header


def test_a_format_that_is_not_written_is_refused(tmp_path):
    with pytest.raises(AlmmError, match=r"\.csv or \.sli"):
        write_library(tmp_path / "x.gpkg", random_library(0))
