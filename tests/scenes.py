"""Small scenes and libraries on disk, written and read back with GDAL and the csv module alone."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array, ogr, osr

import almm

WAVELENGTHS = np.linspace(400, 2500, 71)
TRANSFORM = (380_000.0, 30.0, 0.0, 5_800_000.0, 0.0, -30.0)
NAMES = ["soil", "grass", "roof", "water"]


class Log(almm.Progress):
    def __init__(self):
        self.lines, self.warnings, self.fractions = [], [], []

    def info(self, message):
        self.lines.append(message)

    def warn(self, message):
        self.warnings.append(message)

    def show(self, fraction):
        self.fractions.append(fraction)

    @property
    def text(self):
        return "\n".join(self.lines + self.warnings)


def spectra(wavelengths=WAVELENGTHS, count=3):
    """Smooth functions of wavelength, so that the right value is known on any bands."""
    at = np.asarray(wavelengths, float)[:, None]
    return 0.3 + 0.2 * np.sin(at / (170 + 110 * np.arange(count)) + 2 * np.arange(count))


def mix(endmembers, shape=(12, 15), noise=0.0, seed=0):
    """A cube and its abundances. The first pixels are pure; every scale lies between 0.8 and 1.2."""
    random, count = np.random.default_rng(seed), endmembers.shape[1]
    abundances = random.dirichlet(np.ones(count), shape[0] * shape[1]).T
    scale = random.uniform(0.8, 1.2, shape[0] * shape[1])
    pure = min(count, len(scale))
    abundances[:, :pure], scale[:pure] = np.eye(count)[:, :pure], 1
    cube = endmembers @ abundances * scale + noise * random.normal(size=(len(endmembers), len(scale)))
    return cube.reshape(-1, *shape), abundances.reshape(-1, *shape)


def crs(code):
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(code)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def write_raster(path, values, wavelengths=None, *, nodata=None, transform=TRANSFORM, options=(), edit=None, names=()):
    """GeoTIFF or, by extension, ENVI. `edit(dataset)` adds what else a test needs."""
    path, values = Path(path), values.astype(np.float32) if values.dtype == np.float64 else values
    is_envi = path.suffix.lower() in (".bsq", ".bil", ".bip")
    options = [*options, f"INTERLEAVE={path.suffix[1:].upper()}"] if is_envi else list(options)
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    dataset = gdal.GetDriverByName("ENVI" if is_envi else "GTiff").Create(str(path), *values.shape[::-1], kind, options)
    if transform:
        dataset.SetGeoTransform(transform)
        dataset.SetProjection(crs(32633).ExportToWkt())
    for index, plane in enumerate(values):
        band = dataset.GetRasterBand(index + 1)
        if nodata is not None:
            band.SetNoDataValue(nodata)
        if wavelengths is not None and not is_envi:
            band.SetMetadata({"wavelength": str(wavelengths[index]), "wavelength_units": "Nanometers"})
        if names:
            band.SetDescription(names[index])
        band.WriteArray(plane)
    if wavelengths is not None and is_envi:
        dataset.SetMetadataItem("wavelength", "{" + ",".join(map(str, wavelengths)) + "}", "ENVI")
    if edit:
        edit(dataset)
    return path


def bands_of(dataset):
    return [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]


def read(path):
    """(bands, rows, columns), with NaN for nodata."""
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray().astype(float).reshape(dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize)
    values[values == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    return values


def band_names(path):
    dataset = gdal.Open(str(path))
    return [band.GetDescription() for band in bands_of(dataset)]


def write_csv(path, values, wavelengths=WAVELENGTHS, classes=NAMES):
    header = [f"band_{band + 1}" for band in range(len(values))] if wavelengths is None else wavelengths
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = [[name, name, *spectrum.tolist()] for name, spectrum in zip(classes, values.T)]
        csv.writer(file).writerows([["name", "class", *map(str, header)], *rows])
    return Path(path)


def read_csv(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def centre(row, column):
    return TRANSFORM[0] + 30 * (column + 0.5), TRANSFORM[3] - 30 * (row + 0.5)


def point(row, column):
    return "POINT ({} {})".format(*centre(row, column))


def box(top, left, bottom, right):
    """The pixels from (top, left) up to and without (bottom, right)."""
    corners = [(top, left), (top, right), (bottom, right), (bottom, left), (top, left)]
    return "POLYGON ((" + ",".join("{} {}".format(*centre(row - 0.5, column - 0.5)) for row, column in corners) + "))"


def write_features(path, geometries, code=32633, **fields):
    """`geometries` are WKT in the scenes' CRS; they are stored in the CRS `code`."""
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer("features", crs(code))
    for name, values in fields.items():
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTString if isinstance(values[0], str) else ogr.OFTReal))
    for index, wkt in enumerate(geometries):
        feature, geometry = ogr.Feature(layer.GetLayerDefn()), ogr.CreateGeometryFromWkt(wkt)
        geometry.Transform(osr.CoordinateTransformation(crs(32633), crs(code)))
        feature.SetGeometry(geometry)
        for name, values in fields.items():
            if values[index] is not None:
                feature.SetField(name, values[index])
        layer.CreateFeature(feature)
    return Path(path)


@dataclass
class Scene:
    folder: Path
    cube: np.ndarray
    truth: np.ndarray
    image: Path
    library: Path

    @classmethod
    def write(cls, folder, shape=(12, 15), noise=0.0, count=3):
        cube, truth = mix(spectra(count=count), shape, noise)
        image = write_raster(folder / "scene.tif", cube, WAVELENGTHS)
        return cls(folder, cube, truth, image, write_csv(folder / "library.csv", spectra(count=count)))

    def unmix(self, image=None, library=None, **options):
        """The abundances. The log is left in `self.log`, and the scale in `self.scale`."""
        self.log, output, scale = Log(), self.folder / "abundances.tif", self.folder / "scale.tif"
        almm.unmix_raster(
            image or self.image, library or self.library, output, output_scale=scale, progress=self.log, **options
        )
        self.scale = read(scale)[0]
        return read(output)


def snapshot(folder):
    """Every file and folder below `folder`, hidden ones too, with its bytes."""
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
