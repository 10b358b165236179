"""Every way in which a raster states its bands, its grid and its invalid pixels."""

import numpy as np
import pytest
from osgeo import gdal

import almm
from almm.almm_plugin.common.windows import Window
from almm.almm_plugin.formats.rasters.raster import Raster
from almm.almm_plugin.workflows.steps.images.band_lists import parse_bands
from scenes import WAVELENGTHS, bands_of, crs, mix, spectra, write_csv, write_raster

CUBE = np.arange(1, 13, dtype=np.int16).reshape(2, 2, 3)


def per_band(domain, **items):
    def edit(dataset):
        for index, band in enumerate(bands_of(dataset)):
            band.SetMetadata(
                {key: value if isinstance(value, str) else str(value[index]) for key, value in items.items()}, domain
            )

    return edit


@pytest.mark.parametrize(
    "edit",
    [
        *(
            per_band("", wavelength=[0.46, 2.2], wavelength_units=unit)
            for unit in ["um", "\u00b5m", "\u03bcm", "MICRONS", "Unknown"]
        ),
        per_band("", Wavelength=[460, 2200]),
        per_band("ENVI", wavelength=[460, 2200], wavelength_units="nanometer"),
        per_band("IMAGERY", CENTRAL_WAVELENGTH_UM=[0.46, 2.2]),
        lambda dataset: dataset.SetMetadata({"wavelength": "{0.46,\n 2.2}"}, "ENVI"),
        lambda dataset: [
            band.SetDescription(f"band 8 ({at} Micrometers)") for band, at in zip(bands_of(dataset), [0.46, 2.2])
        ],
    ],
)
def test_wavelengths_are_found_wherever_they_are(tmp_path, edit):
    np.testing.assert_allclose(Raster(write_raster(tmp_path / "a.tif", CUBE, edit=edit)).bands.wavelengths, [460, 2200])


@pytest.mark.parametrize(
    "edit",
    [
        lambda dataset: dataset.SetMetadata({"Band_1": "460 Nanometers", "Band_2": "500 Nanometers"}),
        lambda dataset: dataset.SetMetadata({"wavelength": "{400, 500, 600}"}),
        lambda dataset: [band.SetDescription("B2 10 m") for band in bands_of(dataset)],
        per_band("", wavelength=[1, 2], wavelength_units="Index"),
    ],
)
def test_stale_or_other_numbers_are_no_wavelengths(tmp_path, edit):
    assert Raster(write_raster(tmp_path / "a.tif", CUBE, edit=edit)).bands.wavelengths is None


def test_rounded_imagery_wavelengths_come_last(tmp_path):
    edit = per_band("IMAGERY", CENTRAL_WAVELENGTH_UM=[0.46, 2.2], FWHM_UM=[0.01, 0.012])
    bands = Raster(write_raster(tmp_path / "a.tif", CUBE, [460.4, 2200.3], edit=edit)).bands
    np.testing.assert_allclose([bands.wavelengths, bands.widths], [[460.4, 2200.3], [10, 12]])


@pytest.mark.parametrize("name", ["a.bsq", "a.tif"])
def test_an_envi_header_gives_widths_bad_bands_and_the_factor(tmp_path, name):
    write_raster(tmp_path / "a.bsq", CUBE)
    write_raster(tmp_path / name, CUBE)
    with (tmp_path / "a.hdr").open("a") as header:
        header.write(
            "wavelength = {0.46, 2.2}\nfwhm = {0.01,\n0.02}\nbbl = {1.0, 0.0}\nreflectance scale factor = 10000.0\n"
        )
    bands = Raster(tmp_path / name).bands
    np.testing.assert_allclose(
        [bands.wavelengths, bands.widths, bands.good, bands.gain], [[460, 2200], [10, 20], [1, 0], [1e-4] * 2]
    )


def test_a_header_of_another_file_with_the_same_stem_is_ignored(tmp_path):
    write_raster(tmp_path / "a.bsq", CUBE[:, :1], [460, 2200])
    assert Raster(write_raster(tmp_path / "a.tif", CUBE)).bands.wavelengths is None


@pytest.mark.parametrize("extension", ["XML", "xml"])
def test_enmap_as_delivered(scene, extension):
    stored = np.round((scene.cube - 0.02) * 1e4).astype(np.int16)
    stored[:, 3, 3] = stored[5, 4, 4] = -32768
    scene.truth[:, 3, 3] = np.nan
    image = write_raster(scene.folder / "ENMAP01-L2A-SPECTRAL_IMAGE.TIF", stored[::-1])
    bands = "".join(
        f'<bandID number="{number}"><wavelengthCenterOfBand>{at}</wavelengthCenterOfBand><FWHMOfBand>8</FWHMOfBand>'
        "<GainOfBand>0.0001</GainOfBand><OffsetOfBand>0.02</OffsetOfBand></bandID>"
        for number, at in enumerate(WAVELENGTHS[::-1], 1)
    )
    table = f"<bandCharacterisation>{bands}</bandCharacterisation>"
    text = f'<?xml version="1.0"?><level_X><specific>{table}</specific></level_X>'
    metadata = scene.folder / f"ENMAP01-L2A-METADATA.{extension}"
    metadata.write_text(text)
    np.testing.assert_allclose(scene.unmix(image, n_atoms=0), scene.truth, atol=1e-3)
    for damaged in (text[:500], "", "<a>" * 5000 + "</a>" * 5000):
        metadata.write_text(damaged)
        with pytest.raises(almm.AlmmError, match=r"METADATA.* cannot be read"):
            Raster(image)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("gain", [1e300, 1e-300])
def test_an_absurd_scale_is_refused(scene, gain):
    image = write_raster(
        scene.image, scene.cube, edit=lambda dataset: [band.SetScale(gain) for band in bands_of(dataset)]
    )
    with pytest.raises(almm.AlmmError, match="Check its scale and offset"):
        scene.unmix(image)


def test_a_grid_without_extent_counts_as_none(scene):
    image = write_raster(scene.folder / "flat.tif", scene.cube, transform=(5, 0, 0, 5, 0, -30))
    np.testing.assert_allclose(scene.unmix(image), scene.truth, atol=1e-4)


def test_bands_may_step_back_and_repeat(scene):
    wavelengths = np.concatenate([WAVELENGTHS[:25], WAVELENGTHS[20:] - 7, [1000.0]])
    cube, truth = mix(spectra(wavelengths))
    fine = np.arange(2600, 300, -2.0)
    library = write_csv(scene.folder / "descending.csv", spectra(fine), fine)
    np.testing.assert_allclose(
        scene.unmix(write_raster(scene.folder / "overlap.tif", cube, wavelengths), library, n_atoms=0), truth, atol=1e-4
    )


@pytest.mark.parametrize("name", ["cut.bsq", "cut.bip", "cut.tif", "cut.vrt"])
def test_a_cut_off_file_is_an_error_and_never_zeros(scene, name):
    data = write_raster(scene.folder / name.replace("vrt", "bil"), scene.cube)
    if name.endswith("vrt"):
        gdal.Translate(str(scene.folder / name), str(data))
    data.write_bytes(data.read_bytes()[:-3000])
    with pytest.raises(almm.AlmmError, match=r"cut\.\w+ (is cut off|cannot be read)"):
        scene.unmix(scene.folder / name)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32])
@pytest.mark.parametrize("name", ["a.bsq", "a.bil", "a.bip", "band.tif", "pixel.tif"])
def test_the_fast_reads_return_the_stored_numbers_for_any_window(tmp_path, name, dtype):
    stored = np.random.default_rng(0).integers(0, 250, (7, 40, 90)).astype(dtype)
    path = write_raster(tmp_path / name, stored, options=[f"INTERLEAVE={name[:-4]}"] if "tif" in name else [])
    gdal.Translate(str(tmp_path / "a.vrt"), str(path))
    for raster in (Raster(path), Raster(tmp_path / "a.vrt")):
        for window in map(Window._make, [(0, 0, 40, 90), (3, 0, 9, 90), (39, 0, 1, 90), (5, 7, 20, 31), (9, 89, 1, 1)]):
            np.testing.assert_array_equal(raster.read(window), stored[(slice(None), *window.slices)].reshape(7, -1))


@pytest.mark.parametrize("name", ["cube.nc", "cube.he5"])
def test_a_container_of_no_known_product_is_refused(scene, name):
    path = scene.folder / name
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    root = dataset.GetRootGroup()
    axes = [
        root.CreateDimension(name, None, None, size)
        for name, size in (("downtrack", 71), ("crosstrack", 15), ("bands", 71))
    ]
    root.CreateMDArray("reflectance", axes, gdal.ExtendedDataType.Create(gdal.GDT_Float32))
    del axes, root, dataset
    for source in (path, f'NETCDF:"{path}":reflectance'):
        with pytest.raises(almm.AlmmError, match=r"is a container of arrays.*convert it"):
            scene.unmix(source)


def test_more_bands_than_the_limit_are_refused(tmp_path):
    gdal.GetDriverByName("GTiff").Create(str(tmp_path / "a.tif"), 1, 1, 10_001)
    with pytest.raises(almm.AlmmError, match="10001 bands, and the limit is 10000"):
        Raster(tmp_path / "a.tif")


@pytest.mark.parametrize("name", ["out.tif", "out.bsq"])
def test_rotation_and_control_points_are_kept(scene, name):
    cosine, sine, output = 30 * np.cos(0.3), 30 * np.sin(0.3), scene.folder / name
    rotated = (380_000.0, cosine, sine, 5_800_000.0, sine, -cosine)
    almm.unmix_raster(write_raster(scene.folder / "turned.tif", scene.cube, transform=rotated), scene.library, output)
    np.testing.assert_allclose(gdal.Open(str(output)).GetGeoTransform(), rotated)
    points = [gdal.GCP(13 + column / 100, 52 - row / 100, 0, column, row) for row, column in [(0, 0), (0, 15), (12, 0)]]
    image = write_raster(
        scene.folder / "swath.tif",
        scene.cube,
        transform=None,
        edit=lambda dataset: dataset.SetGCPs(points, crs(4326).ExportToWkt()),
    )
    almm.unmix_raster(image, scene.library, output)
    dataset = gdal.Open(str(output))
    np.testing.assert_allclose(
        [(point.GCPX, point.GCPLine) for point in dataset.GetGCPs()], [(13, 0), (13.15, 0), (13, 12)]
    )
    assert dataset.GetGCPSpatialRef().IsGeographic()


@pytest.mark.parametrize("grid", ["same", "finer", "other CRS"])
def test_the_mask_leaves_out_zero_and_nodata(scene, grid):
    mask = np.ones((1, 12, 15), np.uint8)
    mask[0, :4], mask[0, :, 10:] = 0, 255
    path = write_raster(scene.folder / "mask.tif", mask, nodata=255)
    if grid != "same":
        how = {"xRes": 3, "yRes": 3} if grid == "finer" else {"dstSRS": "EPSG:4326", "width": 300, "height": 300}
        gdal.Warp(str(scene.folder / "warped.tif"), str(path), **how)
        path = scene.folder / "warped.tif"
    scene.truth[:, mask[0] != 1] = np.nan
    np.testing.assert_allclose(scene.unmix(mask=path), scene.truth, atol=1e-4)


def test_a_files_own_mask_is_honoured(scene):
    def hide_a_row(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.repeat(np.arange(12)[:, None] != 5, 15, axis=1) * 255)

    scene.truth[:, 5] = np.nan
    np.testing.assert_allclose(
        scene.unmix(write_raster(scene.folder / "own.tif", scene.cube, edit=hide_a_row)), scene.truth, atol=1e-4
    )


def test_no_valid_pixel_is_refused(scene):
    with pytest.raises(almm.AlmmError, match=r"scene\.tif has no valid pixel"):
        scene.unmix(mask=write_raster(scene.folder / "mask.tif", np.zeros((1, 12, 15), np.uint8)))


@pytest.mark.parametrize(
    ("text", "bands"),
    [
        ("1-4,9, 70 - 71", [1, 2, 3, 4, 9, 70, 71]),
        ("3\u20135; 7 8,", [3, 4, 5, 7, 8]),
        ("1340-1400nm,1", [1, 33, 34]),
        ("1.34 \u00b5m - 1400 NM", [33, 34]),
        ("1361nm", [33]),
        (range(2, 4), [2, 3]),
        (" ", []),
    ],
)
def test_band_lists(text, bands):
    assert (np.flatnonzero(parse_bands(text, 71, WAVELENGTHS, almm.Progress())) + 1).tolist() == bands


@pytest.mark.parametrize(
    "text", ["0", "72", "1340-1460", "1.5", "3-", "blue", "1-2-3", "1,34-1,46um", "1.34-1.46nm", "-1", "9" * 5000]
)
def test_bad_band_lists_are_refused(text):
    with pytest.raises(almm.AlmmError, match="The bands to exclude hold"):
        parse_bands(text, 71, WAVELENGTHS, almm.Progress())


def test_excluded_bands_do_not_count(scene):
    scene.cube[[0, 1, 32, 33]] = np.random.default_rng(0).random((4, 12, 15))
    image = write_raster(scene.folder / "noisy.tif", scene.cube, WAVELENGTHS)
    np.testing.assert_allclose(scene.unmix(image, exclude_bands="1-2,1340-1400nm"), scene.truth, atol=1e-4)


def test_a_corrected_header_beats_the_copy_in_the_aux_file(scene):
    image, header = write_raster(scene.folder / "a.bil", scene.cube, WAVELENGTHS + 200), scene.folder / "a.hdr"
    right = write_raster(scene.folder / "b.bil", scene.cube, WAVELENGTHS).with_suffix(".hdr").read_text()
    header.write_text(header.read_text().replace("byte order = 0", "byte order = 1"))
    dataset = gdal.Open(str(image))
    dataset.GetRasterBand(1).SetStatistics(0, 1, 0.5, 0.1)
    del dataset
    header.write_text(right)
    np.testing.assert_allclose(scene.unmix(image), scene.truth, atol=1e-4)


def test_a_converted_copy_takes_the_headers_bands_but_not_its_gain(scene):
    write_raster(scene.folder / "a.bsq", np.round((scene.cube + 0.1) * 1e4).astype(np.int16), WAVELENGTHS)
    with (scene.folder / "a.hdr").open("a") as header:
        header.write("data gain values = {" + "0.0001," * 71 + "}\ndata offset values = {" + "-0.1," * 71 + "}\n")
    np.testing.assert_allclose(scene.unmix(write_raster(scene.folder / "a.tif", scene.cube)), scene.truth, atol=1e-4)
    assert "(400-2500 nm)" in scene.log.text


@pytest.mark.parametrize("is_mask", [False, True])
def test_a_fourth_byte_band_is_alpha_only_if_it_looks_like_a_mask(tmp_path, is_mask):
    stored = np.random.default_rng(0).integers(0, 200, (4, 9, 9)).astype(np.uint8)
    stored[3] = 255 * (stored[3] > 50) if is_mask else stored[3]
    raster = Raster(write_raster(tmp_path / "a.tif", stored))
    assert raster.bands.good.tolist() == [True, True, True, not is_mask]
    assert (raster.read_validity(Window(0, 0, 9, 9)) is not None) == is_mask
