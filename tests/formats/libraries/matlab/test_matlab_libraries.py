"""MATLAB files, written by scipy (version 5) and by GDAL's netCDF driver (the HDF5 of version 7.3)."""

import struct

import numpy as np
import pytest
from field_files import damaged_copies, material
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from scipy.io import loadmat, savemat

from almm.almm_plugin.common.errors import AlmmError
from almm.almm_plugin.formats import limits
from almm.almm_plugin.formats.libraries import read_library

NM = np.linspace(400, 2400, 40)
SPECTRA = np.column_stack([material(NM, seed) for seed in range(3)])
NAMES = ("oak", "béton", "dry soil")


def cells(items):
    array = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def codes(texts):
    return np.array([list(map(ord, text.ljust(30))) for text in texts], dtype=np.uint8)


def write_5(path, variables, **options):
    savemat(path, variables, **options)
    return path


def write_73(path, variables):
    inner = path.with_name("inner.nc")
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(inner))
    root = dataset.GetRootGroup()
    for name, value in variables.items():
        stored = np.atleast_2d(value).T.astype(np.float64)
        axes = [root.CreateDimension(f"{name}{axis}", None, None, size) for axis, size in enumerate(stored.shape)]
        root.CreateMDArray(name, axes, gdal.ExtendedDataType.Create(gdal.GDT_Float64)).Write(stored.tobytes())
    del axes, root, dataset
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM".ljust(388, b"\0") + inner.read_bytes())
    inner.unlink()
    return path


@pytest.fixture(params=[write_5, write_73])
def read(request, tmp_path):
    return lambda option="", **variables: read_library(f"{request.param(tmp_path / 'my é.mat', variables)}{option}")


def test_random_libraries(tmp_path):
    for seed in range(60):
        random = np.random.default_rng(seed)
        bands, count = random.choice(np.arange(2, 60), 2, replace=False)
        values = (200 * random.random((bands, count))).astype(random.choice(["f8", "f4", "i2", "u1", "u2", "i4", "i8"]))
        wavelengths, names = np.sort(random.uniform(400, 2500, bands)), [f"é {i}" * (i + 1) for i in range(count)]
        variables = {
            random.choice(["M", "spectra", "any"]): values.T if random.random() < 0.5 else values,
            random.choice(["wl", "Wavelength", "lambda"]): wavelengths / random.choice([1, 1000]),
            "names": cells(names) if random.random() < 0.5 else np.array(names),
        }
        variables = {"s": variables} if random.random() < 0.3 else variables
        options = {"do_compression": random.random() < 0.5, "oned_as": random.choice(["row", "column"])}
        library = read_library(write_5(tmp_path / "x.mat", variables, **options))
        assert list(library.names) == names, seed
        assert_array_equal(library.groups[0].values, values)
        assert_allclose(library.groups[0].wavelengths, wavelengths)


@pytest.mark.parametrize("count", [1, 2, 5, 40, 90])
def test_spectra_are_told_from_bands_without_wavelengths(read, count):
    values = np.column_stack([material(NM, seed) for seed in range(count)])
    for stored in (values, values.T):
        (group,) = read(x=stored).groups
        assert group.wavelengths is None
        assert_array_equal(group.values, values)


def test_groups_are_classes(read):
    library = read(bundle=SPECTRA, groups=[[2], [1], [2]], wavelength=NM, fwhm=NM / 100)
    assert library.classes == ("2", "1", "2")
    assert_allclose([library.groups[0].wavelengths, library.groups[0].widths], [NM, NM / 100])


def test_the_layout_of_the_usgs_library(read):
    datalib = np.c_[NM / 1000, NM * 0 + 0.01, 1 + np.arange(40), SPECTRA]
    library = read(datalib=datalib, names=codes(["Wavelengths", "Resolution", "Data value", *NAMES]))
    assert library.names == NAMES
    assert_array_equal(library.groups[0].values, SPECTRA)
    assert_allclose([library.groups[0].wavelengths, library.groups[0].widths], [NM, [10] * 40])


def test_wavelengths_in_the_first_column(read):
    (group,) = read(table=np.c_[NM, SPECTRA]).groups
    assert_array_equal(np.c_[group.wavelengths, group.values], np.c_[NM, SPECTRA])


def test_endmembers_are_told_from_abundances_and_images(read):
    image = {"Y": np.ones((40, 30)), "nRow": 5, "nCol": 6}
    assert_array_equal(read(A=np.ones((3, 50)), M=SPECTRA).groups[0].values, SPECTRA)
    assert_array_equal(read(truth=SPECTRA, **image).groups[0].values, SPECTRA)
    assert_array_equal(read("|layername=b", a=SPECTRA / 2, b=SPECTRA).groups[0].values, SPECTRA)
    for variables, cause in (
        (image, "holds an image"),
        ({"cube": np.ones((4, 5, 6))}, "holds an image"),
        ({"n": 3}, "no matrix"),
        ({"a": SPECTRA, "b": SPECTRA}, "layername.*a, b"),
        ({"M": SPECTRA, "wavelength": NM[:30]}, "30 wavelengths"),
    ):
        with pytest.raises(AlmmError, match=cause):
            read(**variables)


def test_cells_of_bundles_and_arrays_of_structures(tmp_path):
    bundles = {"bundleLibs": cells([SPECTRA[:, :2], SPECTRA[:, 2:]]), "names": cells(["tree", "soil"])}
    library = read_library(write_5(tmp_path / "x.mat", bundles))
    assert library.classes == ("tree", "tree", "soil")
    assert_array_equal(library.groups[0].values, SPECTRA)
    records = np.array(list(zip(NAMES, [NM] * 3, SPECTRA.T)), dtype=[(key, object) for key in ("name", "wl", "refl")])
    library = read_library(write_5(tmp_path / "x.mat", {"s": records}))
    assert library.names == library.classes == NAMES
    assert_array_equal(np.c_[library.groups[0].wavelengths, library.groups[0].values], np.c_[NM, SPECTRA])


def test_a_big_endian_file(tmp_path):
    matrix = struct.pack(">4I4IHH4s2I", 6, 8, 6, 0, 5, 8, 40, 3, 1, 1, b"M", 9, 960) + SPECTRA.T.astype(">f8").tobytes()
    path = tmp_path / "x.mat"
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI" + struct.pack(">2I", 14, len(matrix)) + matrix)
    assert_array_equal(read_library(path).groups[0].values, loadmat(path)["M"])


@pytest.mark.parametrize("limit", ["MAX_SPECTRA", "MAX_LIBRARY_BANDS", "MAX_LIBRARY_VALUES", "MAX_MATLAB_BYTES"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(AlmmError, match="limit"):
        read(M=SPECTRA)


@pytest.mark.parametrize(("limit", "size"), [("MAX_MATLAB_BYTES", 5000), ("MAX_MATLAB_ARRAYS", 2), ("MAX_NESTING", 2)])
def test_limits_on_what_a_small_file_unpacks_to(tmp_path, monkeypatch, limit, size):
    path = write_5(tmp_path / "x.mat", {"a": {"b": {"c": {"M": np.ones((900, 9))}}}}, do_compression=True)
    assert path.stat().st_size < 5000
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(AlmmError, match="limit"):
        read_library(path)


@pytest.mark.parametrize("packed", [False, True])
def test_damaged_files_are_read_or_refused(tmp_path, packed):
    path = write_5(tmp_path / "x.mat", {"s": {"M": SPECTRA[:4], "names": cells(NAMES)}}, do_compression=packed)
    refusals = []
    for content in damaged_copies(path.read_bytes(), 0, 240):
        path.write_bytes(content)
        try:
            read_library(path)
        except AlmmError as error:
            refusals.append(str(error))
    assert refusals
    assert all("x.mat" in refusal for refusal in refusals)


def test_a_file_of_version_73_that_is_cut_off(tmp_path):
    path = write_73(tmp_path / "x.mat", {"M": SPECTRA})
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(AlmmError, match=r"x\.mat.*cut off"):
        read_library(path)


def test_public_files(data):
    usgs, extracted, bundles = (
        read_library(data / f"tables/{name}.mat") for name in ("USGS_1995_Library", "Extracted_EM", "bundles")
    )
    stored = loadmat(data / "tables/USGS_1995_Library.mat")["datalib"]
    assert (len(usgs.names), usgs.names[0]) == (498, "Acmite NMNH133746")
    assert_array_equal(usgs.groups[0].values, np.where(stored < -1, np.nan, stored)[:, 3:])
    assert_allclose(usgs.groups[0].wavelengths, 1000 * stored[:, 0])
    assert_array_equal(extracted.groups[0].values, loadmat(data / "tables/Extracted_EM.mat")["endmembers"])
    assert (bundles.groups[0].values.shape, len(set(bundles.classes))) == ((144, 50), 5)
