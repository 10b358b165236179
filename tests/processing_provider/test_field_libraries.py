"""Field measurements and workbooks as ENDMEMBERS, through qgis_process."""

import numpy as np
from field_files import ASD_WAVELENGTHS, SVC_WAVELENGTHS, write_asd, write_sed, write_sig
from numpy.testing import assert_allclose
from osgeo import gdal

from scenes import NAMES, band_names, read, spectra


def unmix(qgis_process, scene, library):
    output = qgis_process.run(
        "unmix", INPUT=scene.image, ENDMEMBERS=library, OUTPUT=scene.folder / "out.tif", N_ATOMS=0
    )
    return dict(zip(band_names(output["OUTPUT"]), read(output["OUTPUT"])))


def test_a_folder_from_three_spectrometers(scene, qgis_process):
    folder = scene.folder / "field"
    folder.mkdir()
    soil, grass, _ = spectra(ASD_WAVELENGTHS).T
    wild = np.random.default_rng(0).uniform(-50, 50, len(soil))
    write_asd(folder / "soil00001.asd", np.where(np.abs(ASD_WAVELENGTHS - 1880) < 50, wild, soil))
    write_asd(folder / "panel00002.asd", soil, taken=0)
    write_sed(folder / "grass_003.sed", grass)
    write_sig(folder / "roof_R001_T004.sig", spectra(SVC_WAVELENGTHS)[:, 2])
    maps = unmix(qgis_process, scene, folder)
    assert set(maps) == set(NAMES[:3])
    assert_allclose([maps[name] for name in NAMES[:3]], scene.truth, atol=0.01)


def test_a_workbook(scene, qgis_process):
    workbook = scene.folder / "library.xlsx"
    gdal.VectorTranslate(str(workbook), str(scene.library), format="XLSX")
    maps = unmix(qgis_process, scene, workbook)
    assert_allclose([maps[name] for name in NAMES[:3]], scene.truth, atol=1e-5)
