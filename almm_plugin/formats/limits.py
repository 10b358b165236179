"""The sizes past which input is refused. All lie above anything real."""

MEGABYTE = 2**20

MAX_BANDS = 10_000  # of an image
MAX_LIBRARY_BANDS = 50_000  # laboratory spectrometers sample more finely than imagers
MAX_SPECTRA = 500_000
MAX_CLASSES = 2_000
MAX_LIBRARY_VALUES = 250_000_000  # spectra times bands; 2 GB as float64
MAX_FIELDS = 1_000  # attributes of a library
MAX_FIELD_VALUES = 20_000_000  # spectra times attributes

MAX_TABLE_BYTES = 2048 * MEGABYTE  # CSV and text tables, which are read row by row
MAX_ROW_CHARACTERS = 16 * MEGABYTE
MAX_HEADER_BYTES = 64 * MEGABYTE  # ENVI headers
MAX_SPECTRUM_BYTES = 8 * MEGABYTE  # one file of USGS, ECOSTRESS or a spectrometer, or one GeoPackage profile
MAX_WORKBOOK_TEXT_BYTES = 128 * MEGABYTE  # the texts of a workbook, unpacked; its sheets count as a table
MAX_MATLAB_BYTES = 1024 * MEGABYTE  # packed or unpacked
MAX_MATLAB_ARRAYS = 2_000_000  # variables, cells and fields
MAX_GEOJSON_BYTES = 1024 * MEGABYTE
MAX_DICTIONARY_BYTES = 256 * MEGABYTE
MAX_MODEL_BYTES = 4096 * MEGABYTE  # the model beside a result, unpacked
MAX_XML_BYTES = 64 * MEGABYTE
MAX_NESTING = 64  # of JSON and XML
