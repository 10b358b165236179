"""The settings and results that the ALMM paper prints. Results follow METHODS; errors are x 100, angles in degrees."""

METHODS = ("FCLSU", "CLSU", "SUnSAL", "SCLSU", "SSUnSAL", "PLMM", "ELMM", "ALMM")

SYNTHETIC_WEIGHTS = {"alpha": 2e-3, "beta": 2e-3, "gamma": 5e-3, "eta": 5e-3, "n_atoms": 100}
URBAN_WEIGHTS = {"alpha": 5e-2, "beta": 5e-2, "gamma": 1e-2, "eta": 1e-2, "n_atoms": 80}
CUPRITE_WEIGHTS = {"alpha": 1e-2, "beta": 5e-2, "gamma": 5e-2, "eta": 1e-2, "n_atoms": 90}
FEATURE_THRESHOLD = 0.93
PRINCIPAL_MINERALS = ("Alunite", "Chalcedony", "Kaolinite", "Montmorillonite")

SYNTHETIC = {
    "aRMSE": (6.30, 4.21, 3.99, 2.63, 2.43, 6.21, 3.23, 2.15),
    "rRMSE": (1.50, 1.23, 1.23, 1.23, 1.23, 1.29, 0.58, 0.018),
    "aSAM": (1.9836, 1.7717, 1.7726, 1.7717, 1.7726, 1.8427, 0.8392, 0.0104),
}
URBAN = {
    "OA": (54.66, 68.08, 71.26, 68.08, 71.26, 58.55, 62.41, 78.70),
    "rRMSE": (3.97, 0.86, 0.86, 0.86, 0.86, 1.11, 0.72, 0.27),
    "aSAM": (8.6734, 2.9569, 2.9582, 2.9569, 2.9582, 3.6240, 2.0378, 0.5802),
}
CUPRITE = {
    "OA": (31.03, 62.75, 67.03, 62.75, 67.03, 57.98, 52.06, 74.17),
    "rRMSE": (4.70, 2.13, 2.06, 2.13, 2.06, 36.7, 1.81, 0.03),
    "aSAM": (2.4588, 1.9083, 1.9278, 1.9083, 1.9278, 2.1462, 1.4138, 0.0052),
}
