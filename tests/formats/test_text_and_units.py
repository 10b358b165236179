"""The text, header and unit helpers that libraries share with the other formats."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.formats import limits
from almm.almm_plugin.formats.envi_header import find_header, read_header, split_list
from almm.almm_plugin.formats.json_text import parse_json
from almm.almm_plugin.formats.text import read_text
from almm.almm_plugin.formats.units import is_wavelength_unit, to_nanometres


@pytest.mark.parametrize(
    ("value", "units"),
    [
        (500, ["nm", "Nanometer", "NANOMETERS", "Unknown", None]),
        (0.5, ["um", "\u00b5m", "\u03bcm", "Micrometers", "microns", "Unknown", "", None]),
        (5e-4, ["mm", "Millimeters"]),
        (5e-7, ["m", "Meters"]),
        (5000, ["Angstroms"]),
        (20000, ["Wavenumber", "cm-1", "cm⁻¹"]),
    ],
)
def test_units(value, units):
    for unit in units:
        assert is_wavelength_unit(unit)
        assert_allclose(to_nanometres(np.array([value]), unit), [500])


def test_widths_follow_their_wavelengths():
    assert_allclose(to_nanometres(np.array([10.0]), None, np.array([500.0])), [10])
    assert_allclose(to_nanometres(np.array([0.01]), None, np.array([0.5])), [10])
    assert_allclose(to_nanometres(np.array([4.0]), "Wavenumber", np.array([5000.0])), [1e7 / 4998 - 1e7 / 5002], 1e-6)


def test_counting_units_are_not_wavelengths():
    assert not any(map(is_wavelength_unit, ["Index", "Band number", "Band Index", "DateTime"]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_text_encodings_and_size_limit(tmp_path, encoding):
    (tmp_path / "x").write_bytes("béton, 5 € a bag\r\n".encode(encoding))
    assert read_text(tmp_path / "x", 100) == "béton, 5 € a bag\r\n"
    with pytest.raises(AlmmError, match="limit"):
        read_text(tmp_path / "x", 10)


def test_json_nesting_counts_only_brackets_outside_strings():
    depth = limits.MAX_NESTING
    text = "[" * depth + json.dumps('\\"[{' * 100 + "\\") + "]" * depth
    assert parse_json(text, "x") == json.loads(text)
    with pytest.raises(AlmmError, match="nested"):
        parse_json(f"[{text}]", "x")


def test_header_items(tmp_path):
    (tmp_path / "x.HDR").write_bytes(b"ENVI\r\nData  Type = 4\r\ndescription = {a = b}\r\nbbl =\r\n{1,\r\n 0,}\r\n")
    header = read_header(find_header(tmp_path / "x.img"))
    assert (header["data type"], header["description"], split_list(header["bbl"])) == ("4", "a = b", ["1", "0"])
    assert find_header(tmp_path / "y.img") is None
