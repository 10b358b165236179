"""Small products in the layouts of their providers, written with GDAL alone.

Each builder takes a folder and reflectance as a function of wavelengths, (bands, 12, 16). It puts a cloud on CLOUD,
where its product has flags, and fill on FILL, and says what a correct reading gives.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, gdal_array

from scenes import TRANSFORM, crs, mix, spectra, write_raster

SHAPE, CLOUD, FILL = (12, 16), (4, 7), (9, 2)
CENTRES = np.linspace(420, 2400, 34)
LANDSAT = "LC08_L2SP_193023_20230708_20230718_02_T1"
SENTINEL = "T33UUU_20230708T101559"
SENTINEL_BANDS = {"B02": 492.1, "B03": 559, "B04": 665, "B05": 703.8, "B06": 739.1, "B07": 779.7, "B8A": 864}
SENTINEL_BANDS |= {"B11": 1610.4, "B12": 2185.7}
SENTINEL_IDS = ["B01", "B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B09", "B10", "B11", "B12"]


def mixtures(wavelengths):
    return mix(spectra(wavelengths), SHAPE)[0]


@dataclass
class Built:
    paths: list  # each leads to the product
    wavelengths: np.ndarray
    has_clouds: bool = True
    transform: tuple = TRANSFORM  # None for a swath
    code: int = 32633
    bad: list = field(default_factory=list)
    to_map: object = np.asarray  # from the stored rows and columns

    def expected(self, mask_clouds=True, values=None):
        values = mixtures(self.wavelengths) if values is None else values.copy()
        values[(slice(None), *FILL)] = np.nan
        if mask_clouds and self.has_clouds:
            values[(slice(None), *CLOUD)] = np.nan
        return self.to_map(values)


def stored(wavelengths, dtype, fill, gain=1.0, offset=0.0):
    values = (mixtures(wavelengths) - offset) / gain
    values[(slice(None), *FILL)] = fill
    return (values if np.dtype(dtype).kind == "f" else values.round()).astype(dtype)


def flags(clear, cloud, outside=None, dtype=np.uint8):
    values = np.full((1, *SHAPE), clear, dtype)
    values[(0, *CLOUD)], values[(0, *FILL)] = cloud, clear if outside is None else outside
    return values


def write_container(path, arrays, attributes=None, options=()):
    """netCDF-4, which is HDF5. `attributes` are by the full name of a group or array, and "" is the root."""
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    holders, axes = {"": dataset.GetRootGroup()}, {}
    text = gdal.ExtendedDataType.CreateString()

    def holder(name):
        if name not in holders:
            parent, _, own = name.rpartition("/")
            holders[name] = holder(parent).CreateGroup(own)
        return holders[name]

    def axis(place, size):
        return axes.get((place, size)) or axes.setdefault(
            (place, size), holders[""].CreateDimension(f"axis_{place}_{size}", None, None, size)
        )

    for name, values in arrays.items():
        parent, _, own = name.rpartition("/")
        is_text = isinstance(values, list)
        if is_text and int(gdal.VersionInfo()) < 3040000:
            pytest.skip("This GDAL writes no array of strings")
        code = None if is_text else gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
        shape = [axis(*pair) for pair in enumerate(np.shape(values))]
        kind = text if is_text else gdal.ExtendedDataType.Create(code)
        holders[name] = holder(parent).CreateMDArray(own, shape, kind, list(options) if len(shape) > 1 else [])
    for name, items in (attributes or {}).items():
        for key, value in items.items():
            if key == "_FillValue":
                holder(name).SetNoDataValueDouble(value)
            elif isinstance(value, str):
                holder(name).CreateAttribute(key, [], text).Write(value)
            else:
                numbers = np.ravel(value).astype(float).tolist()
                kind = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
                holder(name).CreateAttribute(key, [len(numbers)], kind).WriteDoubleArray(numbers)
    for name, values in arrays.items():
        if isinstance(values, list):
            holders[name].Write(values)
        else:
            holders[name].WriteArray(np.ascontiguousarray(values))
    holders.clear()
    axes.clear()
    return Path(path)


def landsat(folder, scene=LANDSAT, metadata=True):
    is_oli = scene[3] in "89"
    wavelengths = [443, 482, 561, 655, 865, 1609, 2201] if is_oli else [478, 560, 661, 835, 1648, 2205]
    numbers = range(1, 8) if is_oli else (1, 2, 3, 4, 5, 7)
    gain, offset = (3e-5, -0.25) if metadata else (2.75e-5, -0.2)
    bands = stored(wavelengths, np.uint16, 0, gain, offset)
    paths = [write_raster(folder / f"{scene}_SR_B{n}.TIF", band[None]) for n, band in zip(numbers, bands)]
    paths.append(write_raster(folder / f"{scene}_QA_PIXEL.TIF", flags(21824, 22280, 1, np.uint16)))
    paths.append(write_raster(folder / f"{scene}_ST_B10.TIF", bands[:1]))
    if metadata:
        groups = {"LEVEL2_SURFACE_REFLECTANCE_PARAMETERS": (gain, offset), "LEVEL1_RADIOMETRIC_RESCALING": (2e-5, -0.1)}
        lines = []
        for group, (mult, add) in groups.items():
            items = [f"REFLECTANCE_MULT_BAND_{n} = {mult}\nREFLECTANCE_ADD_BAND_{n} = {add}" for n in numbers]
            lines += [f"GROUP = {group}", *items, f"END_GROUP = {group}"]
        paths.append(folder / f"{scene}_MTL.txt")
        paths[-1].write_text("\n".join(lines))
    return Built([folder, *paths], wavelengths)


def landsat_7(folder):
    return landsat(folder, LANDSAT.replace("LC08", "LE07"), metadata=False)


def write_jpeg_2000(path, values, transform=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    source = gdal_array.OpenArray(values)
    if transform:
        source.SetGeoTransform(transform)
        source.SetProjection(crs(32633).ExportToWkt())
    gdal.GetDriverByName("JP2OpenJPEG").CreateCopy(str(path), source, options=["REVERSIBLE=YES", "QUALITY=100"])
    return path


def sentinel_2(folder, baseline="05.09", placed=True):
    safe = folder / f"S2B_MSIL2A_20230708T101559_N{baseline.replace('.', '')}_R065_T33UUU_20230708T132519.SAFE"
    granule, has_offset = safe / "GRANULE" / "L2A_T33UUU_A033101_20230708T101601", baseline >= "04"
    transform, wavelengths = (TRANSFORM[0], 20, 0, TRANSFORM[3], 0, -20), list(SENTINEL_BANDS.values())
    layers = dict(zip(SENTINEL_BANDS, stored(wavelengths, np.uint16, 0, 1e-4, -0.1 * has_offset)))
    layers |= {"B01": layers["B02"], "SCL": flags(4, 9, 0)[0]}
    paths = []
    for name, values in layers.items():
        path = granule / "IMG_DATA" / "R20m" / f"{SENTINEL}_{name}_20m.jp2"
        paths.append(write_jpeg_2000(path, values, placed and transform))
    for name in ("B02", "B03", "B04", "B08"):
        fine = layers.get(name, layers["B8A"]).repeat(2, 0).repeat(2, 1)
        path = granule / "IMG_DATA" / "R10m" / f"{SENTINEL}_{name}_10m.jp2"
        paths.append(write_jpeg_2000(path, fine, placed and (TRANSFORM[0], 10, 0, TRANSFORM[3], 0, -10)))
    files = "".join(f"<IMAGE_FILE>{path.relative_to(safe).with_suffix('').as_posix()}</IMAGE_FILE>" for path in paths)
    offsets = "".join(f'<BOA_ADD_OFFSET band_id="{n}">-1000</BOA_ADD_OFFSET>' for n in range(13) if has_offset)
    responses = "".join(
        f'<Spectral_Information bandId="{SENTINEL_IDS.index(name)}"><Wavelength><CENTRAL>{centre}</CENTRAL>'
        "</Wavelength></Spectral_Information>"
        for name, centre in SENTINEL_BANDS.items()
    )
    (safe / "MTD_MSIL2A.xml").write_text(
        f'<?xml version="1.0"?><n1:Level-2A_User_Product><PROCESSING_BASELINE>{baseline}</PROCESSING_BASELINE>{files}'
        f"<BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE>{offsets}{responses}</n1:Level-2A_User_Product>"
    )
    (granule / "MTD_TL.xml").write_text(
        '<Tile><HORIZONTAL_CS_CODE>EPSG:32633</HORIZONTAL_CS_CODE><Geoposition resolution="20">'
        f"<ULX>{TRANSFORM[0]}</ULX><ULY>{TRANSFORM[3]}</ULY><XDIM>20</XDIM><YDIM>-20</YDIM></Geoposition></Tile>"
    )
    others = [safe, safe / "MTD_MSIL2A.xml", granule, granule / "MTD_TL.xml", paths[-1].parent]
    return Built([folder, *others, paths[0], *paths[-5:-3]], wavelengths, transform=transform)


def sentinel_2_before_the_offset(folder):
    return sentinel_2(folder, "02.14", placed=False)


def hls(folder, kind="L30"):
    bands = {"B01": 443, "B02": 482, "B03": 561, "B04": 655}
    if kind == "L30":
        bands |= {"B05": 865, "B06": 1609, "B07": 2201}
    else:
        bands |= {"B05": 704.1, "B06": 740.5, "B07": 782.8, "B08": 832.8, "B8A": 865, "B11": 1609, "B12": 2201}
    layers = dict(zip(bands, stored(list(bands.values()), np.int16, -9999, 1e-4)))
    layers |= {"B09": layers["B01"], "B10": layers["B01"], "Fmask": flags(0b01110000, 0b01000010, 255)[0]}
    stem = f"HLS.{kind}.T33UUU.2023189T101559.v2.0"
    paths = [write_raster(folder / f"{stem}.{name}.tif", values[None]) for name, values in layers.items()]
    return Built([folder, paths[4], paths[-1]], list(bands.values()))


def hls_s30(folder):
    return hls(folder, "S30")


def enmap(folder):
    stem = "ENMAP01-____L2A-DT0000001867_20220724T104526Z_008_V010302_20230628T165614Z"
    paths = [write_raster(folder / f"{stem}-SPECTRAL_IMAGE.TIF", stored(CENTRES, np.int16, -32768, 1e-4))]
    quality = {"CLOUD": flags(0, 0), "CLOUDSHADOW": flags(0, 1), "SNOW": flags(1, 1), "CLASSES": flags(2, 1, 3)}
    paths += [write_raster(folder / f"{stem}-QL_QUALITY_{name}.TIF", values) for name, values in quality.items()]
    bands = "".join(
        f"<bandID><wavelengthCenterOfBand>{centre}</wavelengthCenterOfBand><FWHMOfBand>8</FWHMOfBand>"
        "<GainOfBand>0.0001</GainOfBand><OffsetOfBand>0</OffsetOfBand></bandID>"
        for centre in CENTRES
    )
    paths.append(folder / f"{stem}-METADATA.XML")
    paths[-1].write_text(
        "<level_X><backgroundValue>-32768</backgroundValue><bandStatistics><bandID/></bandStatistics>"
        f"<bandCharacterisation>{bands}</bandCharacterisation></level_X>"
    )
    return Built([folder, *paths], CENTRES)


def desis(folder):
    stem = "DESIS-HSI-L2A-DT0483531728_001-20200804T234520-V0210"
    quality = np.zeros((10, *SHAPE), np.uint8)
    quality[1], quality[5], quality[8] = 1, flags(0, 1)[0], 40  # clear land, cloud over land, aerosol
    bands = "".join(
        f"<band><wavelengthCenterOfBand>{centre}</wavelengthCenterOfBand><wavelengthWidthOfBand>8"
        "</wavelengthWidthOfBand><gainOfBand>0.0001</gainOfBand><offsetOfBand>0</offsetOfBand></band>"
        for centre in CENTRES
    )
    paths = [
        write_raster(folder / f"{stem}-SPECTRAL_IMAGE.tif", stored(CENTRES, np.int16, -32768, 1e-4)),
        write_raster(folder / f"{stem}-QL_QUALITY-2.tif", quality),
        folder / f"{stem}-METADATA.xml",
    ]
    paths[-1].write_text(f"<hsi_doc><bandCharacterisation>{bands}</bandCharacterisation></hsi_doc>")
    return Built([folder, *paths], CENTRES)


def wyvern(folder):
    stem = "wyvern_dragonette-003_20250508T092313_a60915a4_l2a"
    paths = [
        write_raster(folder / f"{stem}.tiff", stored(CENTRES, np.uint16, 65535, 2e-4), CENTRES),
        write_raster(folder / f"{stem}_data_mask.tiff", np.vstack([flags(1, 0), flags(0, 1)])),
        folder / f"{stem}.json",
    ]
    bands = ",".join(['{"scale": 0.0002, "nodata": 65535}'] * len(CENTRES))
    paths[-1].write_text(f'{{"assets": {{"image": {{"raster:bands": [{bands}]}}}}}}')
    return Built([folder, *paths], CENTRES)


def emit(folder, cube="reflectance"):
    def to_map(values, outside=np.nan):  # turned, with each pixel twice, in a frame of empty cells
        return np.pad(np.rot90(values, axes=(1, 2)).repeat(2, 2), [(0, 0), (1, 2), (3, 1)], constant_values=outside)

    rows, columns = to_map(np.indices(SHAPE, np.int32) + 1, 0)
    transform, name = (61.6, 5e-4, 0, 36.4, 0, -5e-4), "EMIT_L2A_{}_20220827T060753_2223904_013.nc"
    lists = {"wavelengths": CENTRES, "fwhm": 0 * CENTRES + 8, "good_wavelengths": (np.arange(34) != 16).astype("u1")}
    arrays = {f"/sensor_band_parameters/{key}": values for key, values in lists.items()}
    arrays |= {"/location/glt_x": columns, "/location/glt_y": rows}
    arrays[f"/{cube}"] = stored(CENTRES, np.float32, -9999).transpose(1, 2, 0)
    items = {"": {"geotransform": transform, "spatial_ref": crs(4326).ExportToWkt()}, f"/{cube}": {"_FillValue": -9999}}
    masks = np.zeros((*SHAPE, 8), np.float32)
    masks[..., [2, 5, 6, 7]], masks[(*CLOUD, 4)] = 1, 1  # all is water
    mask_arrays = {"/mask": masks, "/location/glt_x": columns}
    if int(gdal.VersionInfo()) >= 3040000:
        names = ["Cloud flag", "Cirrus flag", "Water flag", "Spacecraft Flag", "Dilated Cloud Flag", "AOD550", "H2O"]
        mask_arrays["/sensor_band_parameters/mask_bands"] = [*names, "Aggregate Flag"]
    paths = [
        write_container(folder / name.format("RFL_001"), arrays, items),
        write_container(folder / name.format("MASK_002"), mask_arrays),
    ]
    paths.append(f'NETCDF:"{paths[0]}":{cube}')
    return Built([folder, *paths], CENTRES, transform=transform, code=4326, bad=[16], to_map=to_map)


def swath_places(latitude, longitude):
    rows, columns = np.indices(SHAPE, np.float32)
    return {latitude: 50 - rows / 8 + columns / 64, longitude: 10 + columns / 8}


def prisma(folder, level="L2D"):
    swath, arrays = f"/HDFEOS/SWATHS/PRS_{level}_HCO", {}
    items = {"Epsg_Code": 32633, "Product_ULcorner_easting": TRANSFORM[0] + 15}
    items["Product_ULcorner_northing"] = TRANSFORM[3] - 15
    halves = {"Vnir": ([*range(9), 10], 0.01, 0.9), "Swir": ([9, *range(11, 34)], -0.02, 0.8)}  # they overlap
    for name, (bands, low, high) in halves.items():
        cube = np.pad(stored(CENTRES, np.uint16, 0, (high - low) / 65535, low)[bands[::-1]], [(2, 1), (0, 0), (0, 0)])
        arrays[f"{swath}/Data Fields/{name.upper()}_Cube"] = cube.transpose(1, 0, 2)
        centres = np.pad(CENTRES[bands[::-1]], (2, 1))
        items |= {f"List_Cw_{name}": centres, f"List_Fwhm_{name}": 8 * (centres > 0)}
        items |= {f"List_Cw_{name}_Flags": centres > 0, f"L2Scale{name}Min": low, f"L2Scale{name}Max": high}
    arrays |= swath_places(f"{swath}/Geolocation Fields/Latitude", f"{swath}/Geolocation Fields/Longitude")
    path = write_container(folder / f"PRS_{level}_STD_20230708101559_20230708101603_0001.he5", arrays, {"": items})
    return Built([folder, path], CENTRES, False, *((TRANSFORM, 32633) if level == "L2D" else (None, 4326)))


def prisma_swath(folder):
    return prisma(folder, "L2C")


def neon(folder):
    top, cube = "/HARV/Reflectance", stored(CENTRES, np.int16, -9999, 1e-4).transpose(1, 2, 0)
    arrays = {
        f"{top}/Reflectance_Data": cube,
        f"{top}/Metadata/Spectral_Data/Wavelength": CENTRES,
        f"{top}/Metadata/Spectral_Data/FWHM": 0 * CENTRES + 8,
        f"{top}/Metadata/Coordinate_System/EPSG Code": ["32633"],
        f"{top}/Metadata/Coordinate_System/Map_Info": ["UTM, 2.0, 3.0, 380030.0, 5799940.0, 30, 30, 33, North, 0"],
        f"{top}/Metadata/Ancillary_Imagery/Haze_Cloud_Water_Map": flags(17, 15, 0)[0],
    }
    items = {
        f"{top}/Reflectance_Data": {"Scale_Factor": 10000, "Data_Ignore_Value": -9999},
        top: {"Band_Window_1_Nanometers": (1340, 1445), "Band_Window_2_Nanometers": (1790, 1870)},
    }
    path = write_container(folder / "NEON_reflectance.h5", arrays, items, ["COMPRESS=DEFLATE"])
    return Built([folder, path, f'HDF5:"{path}":/{top}/Reflectance_Data'], CENTRES, bad=[16, 17, 23, 24])


def tanager(folder, kind="GRIDS", cube="surface_reflectance"):
    top = f"/HDFEOS/{kind}/HYP"
    corners = "UpperLeftPointMtrs=(380000.00,5800000.00)\n\tLowerRightMtrs=(380480.00,5799640.00)"
    arrays = {f"{top}/Data Fields/{cube}": stored(CENTRES, np.float32, 0.5)}
    arrays[f"{top}/Data Fields/beta_cirrus_mask"] = flags(0, 1)[0]
    arrays[f"{top}/Data Fields/nodata_pixels"] = flags(0, 0, 1)[0]
    if kind == "GRIDS":
        arrays["/HDFEOS INFORMATION/StructMetadata.0"] = [f"GROUP=GRID_1\n\tXDim=16\n\t{corners}\n\tZoneCode=-33\nEND"]
    else:
        arrays |= swath_places(f"{top}/Geolocation Fields/Latitude", f"{top}/Geolocation Fields/Longitude")
    lists = {"wavelengths": CENTRES, "fwhm": 0 * CENTRES + 8, "good_wavelengths": np.arange(34) != 3}
    path = write_container(folder / "20250511_074311_00_4001_sr.h5", arrays, {f"{top}/Data Fields/{cube}": lists})
    return Built([folder, path], CENTRES, True, *((TRANSFORM, 32733) if kind == "GRIDS" else (None, 4326)), bad=[3])


def tanager_swath(folder):
    return tanager(folder, "SWATHS")


def aviris(folder, step=1):
    arrays = {
        "/easting": TRANSFORM[0] + 15 + 30.0 * np.arange(SHAPE[1]),
        "/northing": (TRANSFORM[3] - 15 - 30.0 * np.arange(SHAPE[0]))[::step],
        "/transverse_mercator": np.zeros(1, np.uint8),
        "/reflectance/reflectance": stored(CENTRES, np.float32, -9999)[:, ::step],
        "/reflectance/wavelength": CENTRES,
        "/reflectance/fwhm": 0 * CENTRES + 8,
    }
    mapping = {"GeoTransform": " ".join(map(str, TRANSFORM)), "spatial_ref": crs(32633).ExportToWkt()}
    items = {"/transverse_mercator": mapping, "/reflectance/reflectance": {"_FillValue": -9999}}
    return Built([folder, write_container(folder / "AV3_L2A_OE_RFL_ORT.nc", arrays, items)], CENTRES, False)


def aviris_bottom_up(folder):
    return aviris(folder, -1)


def pace(folder, cube="rhos"):
    arrays = {
        f"/geophysical_data/{cube}": stored(CENTRES, np.int16, -32767, 2e-5, 0.5).transpose(1, 2, 0),
        "/geophysical_data/l2_flags": flags(2, 2 + 512, dtype=np.int32)[0],  # all is land
        "/geophysical_data/wavelength": CENTRES,
        "/sensor_band_parameters/wavelength": np.linspace(315, 2260, 60),
        **swath_places("/navigation_data/latitude", "/navigation_data/longitude"),
    }
    items = {
        f"/geophysical_data/{cube}": {"scale_factor": 2e-5, "add_offset": 0.5, "_FillValue": -32767},
        "/geophysical_data/l2_flags": {"flag_meanings": "ATMFAIL LAND CLDICE", "flag_masks": (1, 2, 512)},
    }
    path = write_container(folder / "PACE_OCI.20240701T175112.L2.SFREFL.V3_0.nc", arrays, items)
    return Built([folder, path], CENTRES, True, None, 4326)


BUILDERS = [
    *(landsat, landsat_7, sentinel_2, sentinel_2_before_the_offset, hls, hls_s30, enmap, desis, wyvern),
    *(emit, prisma, prisma_swath, neon, tanager, tanager_swath, aviris, aviris_bottom_up, pace),
]
