"""Raster files that are unusual, damaged, in an archive or on a web server."""

import json
import pickle
import re
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import built_products as built
import numpy as np
import pytest
from osgeo import gdal

import almm
from almm.almm_plugin.common.windows import Window
from almm.almm_plugin.formats.rasters.products.providers import open_product
from almm.almm_plugin.formats.rasters.raster import Raster
from scenes import TRANSFORM, write_raster

CUBE = np.arange(1, 61, dtype=np.int16).reshape(3, 4, 5)
WHOLE, WAVELENGTHS = Window(0, 0, 4, 5), [460, 860, 2200]
HEADER = "ENVI\nsamples = 5\nlines = 4\nbands = 3\ndata type = 2\n"


def write_envi(folder, interleave, items, start=0, frames=(0, 0), dtype="<i2"):
    lines = CUBE.transpose({"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}[interleave]).astype(dtype)
    body = b"".join(b"\7" * frames[0] + line.tobytes() + b"\7" * frames[1] for line in lines)
    (folder / "a.img").write_bytes(b"\7" * start + body)
    (folder / "a.hdr").write_text(f"{HEADER}interleave = {interleave}\n{items}\n")
    return folder / "a.img"


def assert_is_cube(raster):
    for window in (WHOLE, Window(1, 0, 2, 5), Window(1, 2, 3, 2)):
        np.testing.assert_array_equal(raster.read(window), CUBE[(slice(None), *window.slices)].reshape(3, -1))


@pytest.mark.parametrize("interleave", ["bil", "bip", "bsq"])
@pytest.mark.parametrize(
    ("items", "layout"),
    [
        ("header offset = 128.0", {"start": 128}),
        ("header offset = +16 bytes", {"start": 16}),
        ("\theader  offset = 16", {"start": 16}),
        ("Header Offset = 16\nbyte order = 1.0", {"start": 16, "dtype": ">i2"}),
        ("byte order = 1\nmajor frame offsets = {0, 0}", {"dtype": ">i2"}),
    ],
)
def test_numbers_in_a_header_are_read_as_gdal_reads_them(tmp_path, interleave, items, layout):
    assert_is_cube(Raster(write_envi(tmp_path, interleave, items, **layout)))


@pytest.mark.parametrize("interleave", ["bil", "bip"])
def test_frames_around_the_lines_are_skipped(tmp_path, interleave):
    path = write_envi(tmp_path, interleave, "header offset = 8\nmajor frame offsets = {6, 2}", 8, (6, 2))
    assert_is_cube(Raster(path))
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(almm.AlmmError, match="cut off: it is 2 bytes shorter"):
        Raster(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["a&b.bsq", "a.bip"])
def test_a_header_is_read_in_any_encoding(tmp_path, encoding, name):
    path = write_raster(tmp_path / name, CUBE, WAVELENGTHS, nodata=7, names=["\u00e4", "b", "c"])
    header = path.with_suffix(".hdr")
    header.write_text(header.read_text("utf-8"), encoding)
    if encoding == "cp1252":
        path.with_name(path.name + ".aux.xml").unlink()  # which has the names too
    before = sorted(tmp_path.iterdir())
    for given in (path, header):
        raster = pickle.loads(pickle.dumps(Raster(given)))
        assert_is_cube(raster)
        assert (raster.grid.transform, raster.nodata[0], raster.bands.names[0][0]) == (TRANSFORM, 7, "\u00e4")
        assert raster.bands.wavelengths.tolist() == WAVELENGTHS
        assert header in raster.files
        raster.close()
    assert sorted(tmp_path.iterdir()) == before
    assert not [name for name in gdal.ReadDir("/vsimem/") or [] if name.startswith("almm")]


def test_an_empty_header_is_named_as_the_cause(tmp_path):
    path = write_envi(tmp_path, "bsq", "")
    path.with_suffix(".hdr").write_bytes(b"")
    with pytest.raises(almm.AlmmError, match=r"a\.hdr is not an ENVI header"):
        Raster(path)


@pytest.mark.parametrize("share", [0.5, 0.99])
@pytest.mark.parametrize("options", [[], ["INTERLEAVE=BAND"], ["COMPRESS=DEFLATE"], ["TILED=YES"]])
def test_a_cut_off_geotiff_is_refused_as_such(scene, options, share):
    path = scene.folder / "cut.tif"
    gdal.Translate(str(path), str(scene.image), creationOptions=options)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    for image in (path, write_vrt(path)):
        with pytest.raises(almm.AlmmError, match=r"cut\.tif is cut off"):
            scene.unmix(image)


def test_a_geotiff_that_lost_its_directory_is_refused_as_cut_off(scene):
    scene.image.write_bytes(b"II*\0" + (5000).to_bytes(4, "little") + bytes(3000))
    with pytest.raises(almm.AlmmError, match=r"scene\.tif is cut off"):
        scene.unmix()


def write_vrt(path):
    source = f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Float32">{source}</VRTRasterBand>'
    path.with_suffix(".vrt").write_text(f'<VRTDataset rasterXSize="15" rasterYSize="12">{band}</VRTDataset>')
    return path.with_suffix(".vrt")


class Ranges(SimpleHTTPRequestHandler):
    """A web server as GDAL needs one: it sends parts of files. It lists no folders."""

    def do_GET(self):
        path, wanted = Path(self.translate_path(self.path)), re.findall(r"\d+", self.headers.get("Range", ""))
        if not path.is_file():
            return self.send_error(404)
        data = path.read_bytes()
        first, last = map(int, wanted or (0, len(data)))
        part = data[first : last + 1]
        self.send_response(206 if wanted else 200)
        self.send_header("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(data)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return self.wfile.write(part)

    def log_message(self, *_):
        pass


@pytest.fixture(params=["zip", "web"])
def publish(request, tmp_path, monkeypatch):
    """Gives GDAL's path of the folder `tmp_path / "files"`, once that is filled."""
    folder = tmp_path / "files"
    folder.mkdir()
    if request.param == "zip":
        yield lambda: "/vsizip/" + shutil.make_archive(str(folder), "zip", folder)
        return
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Ranges, directory=str(tmp_path.parent))) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield lambda: f"/vsicurl/http://127.0.0.1:{server.server_port}/{tmp_path.name}/files"
        server.shutdown()


def test_side_files_are_found_through_gdals_file_layer(tmp_path, publish):
    folder, lists = tmp_path / "files", "wavelength = {460, 860, 2200}\ndata gain values = {0.5, 0.5, 0.5}"
    write_envi(folder, "bip", lists)
    (folder / "a.hdr").write_text((folder / "a.hdr").read_text(), "utf-8-sig")
    for name in ("b.tif", "c.tif", "D-SPECTRAL_IMAGE.TIF"):
        write_raster(folder / name, CUBE)
    (folder / "b.HDR").write_text(HEADER + lists)
    stac = {"properties": {"eo:bands": [{"center_wavelength": at / 1000} for at in WAVELENGTHS]}}
    (folder / "c.stac.json").write_text(json.dumps(stac))
    band = "<bandID><wavelengthCenterOfBand>{}</wavelengthCenterOfBand><GainOfBand>0.5</GainOfBand></bandID>"
    table = "".join(map(band.format, WAVELENGTHS))
    (folder / "D-METADATA.xml").write_text(f"<a><bandCharacterisation>{table}</bandCharacterisation></a>")
    place = publish()
    for name, gain in (("a.img", 0.5), ("a.hdr", 0.5), ("b.tif", 0.5), ("c.tif", 1), ("D-SPECTRAL_IMAGE.TIF", 0.5)):
        raster = Raster(f"{place}/{name}")
        assert raster.bands.wavelengths.tolist() == WAVELENGTHS
        np.testing.assert_array_equal(raster.read_physical(WHOLE), gain * CUBE.reshape(3, -1))


@pytest.mark.parametrize(("build", "pick"), [(built.landsat, 2), (built.sentinel_2, 2), (built.prisma, 1)])
def test_a_product_is_found_through_gdals_file_layer(tmp_path, publish, build, pick):
    truth = build(tmp_path / "files")
    product = open_product(f"{publish()}/{truth.paths[pick].relative_to(tmp_path / 'files').as_posix()}")
    values = product.read_physical(Window(0, 0, *product.shape))
    np.testing.assert_allclose(values, truth.expected().reshape(values.shape), atol=1e-4)
