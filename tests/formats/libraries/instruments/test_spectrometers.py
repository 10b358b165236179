"""ASD, SVC and Spectral Evolution files, written here."""

import numpy as np
import pytest
from field_files import (
    ASD_WAVELENGTHS,
    SVC_WAVELENGTHS,
    damaged_copies,
    material,
    write_asd,
    write_asd_text,
    write_sed,
    write_sig,
)
from numpy.testing import assert_allclose, assert_array_equal

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.formats import limits
from almm.almm_plugin.formats.libraries import read_library

NM = ASD_WAVELENGTHS
GRASS = material(NM)
WRITERS = {
    "x.asd": write_asd,
    "x.asd.txt": write_asd_text,
    "x.sig": lambda *given: write_sig(*given, NM),
    "x.sed": write_sed,
}
DESCRIPTION = (
    "Text conversion of header file C:\\x.000\n ---------\n\nThe instrument number was 6401/3\n"
    "New ASD spectrum file: Program version = 5.06 file version = 7.00\n"
    "VNIR channel 1 wavelength = 350 wavelength step = 1\nxmin = 350 xmax= 2500\nData is {} a white reference\n\n"
)


def spectrum(path):
    (group,) = read_library(path).groups
    assert group.values.shape[1] == 1
    return group.wavelengths, group.values[:, 0]


def test_random_asd_files(tmp_path):
    for seed in range(60):
        random = np.random.default_rng(seed)
        first, step = random.choice([325, 350, 1000]), random.choice([0.5, 1, 1.4])
        wavelengths = first + step * np.arange(random.integers(2, 1500))
        version = random.choice([b"ASD", *(b"as%d" % number for number in range(2, 9))])
        quantity, stored = (1, random.choice([0, 2])) if version == b"ASD" else random.integers(3, size=2)
        path = tmp_path / random.choice(["x.asd", "x.ASD", "x.001", "x"])
        values, description = material(wavelengths, seed), random.bytes(random.integers(300))
        write_asd(path, values, bytes(version), quantity, -1, stored, description, first, step)
        assert_allclose(spectrum(path), [wavelengths, values], rtol=1e-5, err_msg=str(seed))


def test_random_sig_files_keep_one_detector_at_each_wavelength(tmp_path):
    for seed in range(20):
        random = np.random.default_rng(seed)
        wavelengths = (SVC_WAVELENGTHS + random.uniform(-5, 2)).round(1)
        offsets = np.repeat([0, 0.02, -0.01], [512, 256, 256])
        path = write_sig(tmp_path / "x.sig", material(wavelengths, seed) + offsets, wavelengths, random.choice([*".,"]))
        kept, values = spectrum(path)
        assert 0 < np.diff(kept).min() < np.diff(kept).max() < 7
        expected = material(kept, seed) + np.select([kept < 970, kept < 1901], [0, 0.02], -0.01)
        assert_allclose(values, expected, atol=5.1e-5, err_msg=str(seed))


def test_an_overlap_elsewhere_is_cut_in_its_middle(tmp_path):
    wavelengths = np.array([*range(1000, 1110, 10), *range(1065, 1200, 10)], dtype=float)
    kept, _ = spectrum(write_sig(tmp_path / "x.sig", material(wavelengths), wavelengths))
    assert_array_equal(kept, [*range(1000, 1090, 10), *range(1085, 1200, 10)])


def test_random_sed_files_give_their_own_column_of_reflectance(tmp_path):
    columns = [("Reflect. %", 100), ("Tgt./Ref. %", 100), ("Reflect. [1.0]", 1)]
    for seed in range(21):
        wavelengths = np.sort(np.random.default_rng(seed).integers(3500, 25000, 400)) / 10  # some repeat
        path = write_sed(tmp_path / "x.sed", material(wavelengths, seed), wavelengths, *columns[seed % 3])
        distinct = np.unique(wavelengths)
        assert_allclose(spectrum(path), [distinct, material(distinct, seed)], atol=1e-6, err_msg=str(seed))


@pytest.mark.parametrize("separator", "\t;,")
@pytest.mark.parametrize("description", ["", DESCRIPTION.format("compared to")], ids=["bare", "described"])
def test_asd_text(tmp_path, separator, description):
    path = write_asd_text(tmp_path / "x.txt", GRASS, "grass00001.asd", separator, description)
    assert read_library(path).names == ("grass00001.asd",)
    assert_allclose(spectrum(path), [NM, GRASS])


@pytest.mark.parametrize("name", ["x.asd", "x.sig", "x.sed"])
def test_the_comment_may_be_the_class(tmp_path, name):
    library = read_library(WRITERS[name](tmp_path / name, GRASS), "comment")
    assert (library.names, library.classes) == (("x",), ("plot 7",))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("x.asd", lambda path: write_asd(path, GRASS, taken=0)),
        ("x.asd", lambda path: write_asd(path, GRASS, quantity=4)),
        ("x.asd", lambda path: write_asd(path, GRASS, quantity=6)),
        ("x.000", lambda path: write_asd(path, GRASS, b"ASD", quantity=0)),
        ("x.000", lambda path: write_asd(path, 9000 * GRASS, b"ASD")),
        ("x.asd.txt", lambda path: write_asd_text(path, 9000 * GRASS)),
        ("x.txt", lambda path: write_asd_text(path, GRASS, description=DESCRIPTION.format("not compared to"))),
        ("x.sed", lambda path: write_sed(path, GRASS, label="")),
        ("x.sed", lambda path: write_sed(path, GRASS, label="-log Reflect.")),
        ("x.sig", lambda path: write_sig(path, 0 * SVC_WAVELENGTHS)),
    ],
)
def test_files_without_reflectance(tmp_path, name, write):
    with pytest.raises(AlmmError, match=f"{name} holds no reflectance"):
        read_library(write(tmp_path / name))
    with pytest.raises(AlmmError, match=f"no reflectance: {name}"):
        read_library(tmp_path)
    write_asd(tmp_path / "grass.asd", GRASS)
    library = read_library(tmp_path)
    assert library.names == ("grass",)
    assert f"no reflectance: {name}" in " ".join(library.notes)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("x.asd", 100),
        ("x.asd", 9000),
        ("x.asd", -60),
        ("x.sig", 100),
        ("x.sig", -4),
        ("x.sig", -12),
        ("x.sed", 50),
        ("x.sed", -4),
        ("x.sed", 9000),
    ],
)
def test_files_that_are_cut_off(tmp_path, name, size):
    path = WRITERS[name](tmp_path / name, GRASS)
    path.write_bytes(path.read_bytes()[:size])
    for chosen in (path, tmp_path):
        with pytest.raises(AlmmError, match=f"{name}.*cut off"):
            read_library(chosen)


def test_a_sed_file_that_lacks_its_last_rows(tmp_path):
    path = write_sed(tmp_path / "x.sed", GRASS)
    path.write_text("".join(path.read_text().splitlines(True)[:900]))
    with pytest.raises(AlmmError, match="cut off"):
        read_library(path)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    "wild",
    [
        lambda random, count: random.uniform(-300, 70, count),
        lambda random, count: random.uniform(0, 0.5, count),
        lambda _, count: np.full(count, 1.1),
    ],
    ids=["huge", "plausible", "smooth"],
)
def test_wild_values_are_left_out(tmp_path, name, wild):
    values = material(NM) / 1.5
    is_dark = ((NM > 1350) & (NM < 1420)) | ((NM > 1810) & (NM < 1950)) | (NM > 2450)
    path = WRITERS[name](tmp_path / name, np.where(is_dark, wild(np.random.default_rng(0), len(NM)), values))
    _, read = spectrum(path)
    is_far = np.convolve(is_dark, np.ones(15), "same") == 0
    assert np.isnan(read[is_dark]).all()
    assert_allclose(read[is_far], values[is_far], atol=1e-4)
    assert "Wild values" in " ".join(read_library(path).notes)


@pytest.mark.parametrize("name", WRITERS)
def test_sharp_features_noise_and_bright_snow_are_not_wild(tmp_path, name):
    centres = (1395, 1415, 1445, 1910, 1945, 2160, 2205, 2315, 2355, 2385, 2440)
    clay = 0.8 - sum(0.3 * np.exp(-(((NM - centre) / 6) ** 2)) for centre in centres)
    noisy = GRASS + np.random.default_rng(0).normal(0, 0.015, len(NM))
    for values in (clay, noisy, 1.3 * np.exp(-NM / 9000) * (NM < 1450) - 0.005):
        assert_allclose(spectrum(WRITERS[name](tmp_path / name, values))[1], values, atol=1e-4)


@pytest.mark.parametrize("scale", [1, 100])
def test_any_table_of_field_spectra_loses_impossible_values(tmp_path, scale):
    wild = np.where(NM == 1870, 72, GRASS)
    np.savetxt(tmp_path / "x.csv", np.c_[NM, scale * wild, scale * GRASS], delimiter=",", header="wavelength,a,b")
    (group,) = read_library(tmp_path / "x.csv").groups
    assert_allclose(group.values.T / scale, [np.where((NM >= 1815) & (NM <= 1935), np.nan, GRASS), GRASS])


@pytest.mark.parametrize("name", ["x.asd", "x.sig", "x.sed"])
@pytest.mark.parametrize(("limit", "size"), [("MAX_SPECTRUM_BYTES", 9000), ("MAX_LIBRARY_BANDS", 2000)])
def test_limits(tmp_path, monkeypatch, name, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(AlmmError, match="limit"):
        read_library(WRITERS[name](tmp_path / name, GRASS))


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_files_are_read_or_refused(tmp_path, name):
    path = WRITERS[name](tmp_path / name, GRASS[:60])
    refusals = []
    for content in damaged_copies(path.read_bytes(), 0, 90):
        path.write_bytes(content)
        try:
            read_library(path)
        except AlmmError as error:
            refusals.append(str(error))
    assert refusals
    assert all(name in refusal for refusal in refusals)
