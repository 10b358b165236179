"""Each parameter's default, bounds and choices. QGIS reads this at start-up, so it imports nothing heavy.

The choices of an unmixing method come from `core/unmixing/registry.py`.
"""

from __future__ import annotations

import math

from .parameter_kinds import Choice, Choices, Count, Integer, Number, Switch, Text

_ABOVE_ZERO = 1e-12  # for weights that are divided by

SEED = Integer("SEED", 0)
THREADS = Count("THREADS", 0)  # 0: one per core
CLASS_FIELD = Text("CLASS_FIELD", None)
FRACTION_CLASSES = Text("FRACTION_CLASSES", None)
CLASS_LAYERS = Switch("CLASS_LAYERS", True)
MASK_CLOUDS = Switch("MASK_CLOUDS", True)

# How to read an image
SENSOR = Choice("SENSOR", "automatic", ("automatic", "TM", "ETM", "OLI", "MSI", "HLS_S30"))  # as in sensors.SENSORS
DATA_SCALE: Number[float | None] = Number("DATA_SCALE", None, lowest=_ABOVE_ZERO, highest=1e9)
DATA_OFFSET: Number[float | None] = Number("DATA_OFFSET", None, lowest=-100_000, highest=100_000)
MASK_KIND = Choice("MASK_KIND", "automatic", ("automatic", "nonzero", "zero", "qa_pixel", "scl", "fmask"))

# Finding endmembers
N_ENDMEMBERS = Integer("N_ENDMEMBERS", 0)  # 0: estimate
EXTRACTION_METHOD = Choice("METHOD", "vca", ("vca", "minimum_volume"))
REFINE = Switch("REFINE", True)
MAX_PER_FEATURE = Integer("MAX_PER_FEATURE", 100, lowest=1)
MAX_PER_CLASS = Integer("MAX_PER_CLASS", 0)  # 0: all

MIXING = Choice("MIXING", "areal", ("areal", "intimate"))

# ALMM. The weights are the paper's, and apply to data that is divided by its root mean square.
SOURCE = Choice("SOURCE", "automatic", ("automatic", "image", "library"))
WEIGH_RESIDUALS = Switch("WEIGH_RESIDUALS", False)
N_ATOMS: Integer[int | None] = Integer("N_ATOMS", None)  # None: half the bands; 0: no dictionary
ALPHA = Number("ALPHA", 2e-3)
BETA = Number("BETA", 2e-3, lowest=_ABOVE_ZERO)
GAMMA = Number("GAMMA", 5e-3)
ETA = Number("ETA", 5e-3)
MAX_ITER = Integer("MAX_ITER", 200, lowest=1)
SOLVER = Choice("SOLVER", "exact", ("exact", "admm"))
SPATIAL = Switch("SPATIAL", False)
SERIES_MAPS = Choices("MAPS", ("scale", "rmse"), ("scale", "rmse", "class", "uncertainty", "variability"))

# The classic methods. The weights are the paper's, but for PLMM's beta and gamma: see docs/methods.md.
ALL_SPECTRA = Switch("ALL_SPECTRA", False)
COMPARE_ALL_SPECTRA = Switch("ALL_SPECTRA", True)
SPARSITY = Number("SPARSITY", 6e-3)
ELMM_LAMBDA = Number("ELMM_LAMBDA", 0.5, lowest=_ABOVE_ZERO)
PLMM_ALPHA = Number("PLMM_ALPHA", 1e-2)
PLMM_BETA = Number("PLMM_BETA", 5e4)
PLMM_GAMMA = Number("PLMM_GAMMA", 5.0, lowest=_ABOVE_ZERO)
CLASSIC_MAX_ITER = Integer("MAX_ITER", 1000, lowest=1)
MAX_ANGLE = Number("MAX_ANGLE", 0.0)  # degrees; 0: no limit

# MESMA, with the limits that its users know. The RMSE and its gain are in reflectance from 0 to 1.
_NO_LIMIT = 9999.0
MIN_CLASSES = Integer("MIN_CLASSES", 1, lowest=1)
MAX_CLASSES = Integer("MAX_CLASSES", 2, lowest=1)
MIN_FRACTION = Number("MIN_FRACTION", -0.05, lowest=-_NO_LIMIT, highest=_NO_LIMIT)
MAX_FRACTION = Number("MAX_FRACTION", 1.05, highest=_NO_LIMIT)
MIN_SHADE = Number("MIN_SHADE", 0.0, lowest=-_NO_LIMIT, highest=_NO_LIMIT)
MAX_SHADE = Number("MAX_SHADE", 0.8, highest=_NO_LIMIT)
MAX_RMSE = Number("MAX_RMSE", 0.025, highest=_NO_LIMIT)  # 0: no limit
MIN_GAIN = Number("MIN_GAIN", 0.007, highest=1)

# Naming endmembers
MATCH_METHOD = Choice("METHOD", "angle", ("angle", "features"))
THRESHOLD: Number[float | None] = Number("THRESHOLD", None)
THRESHOLDS = {"angle": 15.0, "features": 0.93}  # where it is not set: the largest angle in degrees, the lowest fit
N_MATCHES = Integer("N_MATCHES", 5, lowest=1)
KEEP = Choice("KEEP", "renamed", ("renamed", "best", "all"))

# The paper's synthetic scene
SIMULATED_ENDMEMBERS = Integer("N_ENDMEMBERS", 5, lowest=1)
SIZE = Integer("SIZE", 200, lowest=1, highest=20_000)
SNR = Number("SNR", 25.0, lowest=-100, highest=math.inf)  # dB; infinity gives no white noise
NOISE = Choice("NOISE", "white", ("white", "mixture1", "mixture2", "mixture3"))
SCALE_MIN = Number("SCALE_MIN", 0.75)
SCALE_MAX = Number("SCALE_MAX", 1.25)
