"""Defaults that the dialogs and the API share. It imports nothing, because QGIS reads it at start-up."""

# The paper's weights. They apply to data that is divided by its root mean square.
ALPHA, BETA, GAMMA, ETA = 2e-3, 2e-3, 5e-3, 5e-3
SPARSITY = 6e-3
ELMM_LAMBDA = 0.5
PLMM_ALPHA, PLMM_BETA, PLMM_GAMMA = 1e-2, 1e-2, 1.0
FEATURE_THRESHOLD = 0.93

# The paper's synthetic scene.
SIMULATED_ENDMEMBERS, SIZE, SNR, SCALE_MIN, SCALE_MAX = 5, 200, 25.0, 0.75, 1.25

MAX_ITER, CLASSIC_MAX_ITER = 200, 1000
ANGLE_THRESHOLD = 15.0  # degrees
N_MATCHES = 5
MAX_PER_FEATURE = 100
