"""The files that the manual's examples name, all made of the same few materials."""

import tarfile
import tempfile
from pathlib import Path

import built_products
import numpy as np
from field_files import ASD_WAVELENGTHS, write_asd

import almm
from scenes import NAMES, box, point, spectra, write_csv, write_features


def write_landsat_archive(path):
    path.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(path, "w") as archive:
        for file in built_products.landsat(Path(folder), path.stem).paths[1:]:
            archive.add(file, file.name)


def write_campaign(folder):
    random = np.random.default_rng(0)
    for name, spectrum in zip(NAMES, spectra(ASD_WAVELENGTHS, 4).T):
        (folder / name).mkdir(parents=True)
        for number in range(3):
            measured = spectrum * random.uniform(0.9, 1.1) + random.normal(0, 0.002, len(spectrum))
            write_asd(folder / name / f"plot{number:05}.asd", measured)


def write_manual_files(scene):
    """Beside the `scene`, which brings scene.tif and library.csv."""
    folder, landsat = scene.folder, built_products.LANDSAT
    for name in (landsat, f"archive/{landsat}", f"archive/{landsat.replace('202307', '202308')}"):
        write_landsat_archive(folder / f"{name}.tar")
    built_products.emit(folder)
    write_campaign(folder / "campaign")
    write_csv(folder / "minerals.csv", spectra(), classes=["alunite", "kaolinite", "calcite"])
    write_csv(folder / "alunite.csv", spectra(count=1), classes=["alunite"])
    write_features(folder / "training.gpkg", [point(0, column) for column in range(3)], **{"class": NAMES[:3]})
    write_features(folder / "fields.gpkg", [box(0, 0, 4, 6), box(5, 8, 9, 14)], name=["north", "south"])
    plots = [(row, column) for row in range(2, 30, 5) for column in range(2, 40, 5)]
    grass = [float(scene.truth[(1, *plot)]) for plot in plots]
    write_features(folder / "plots.gpkg", [point(*plot) for plot in plots], grass=grass)
    almm.unmix_raster(scene.image, scene.library, folder / "cover.tif")
