"""The choices of the enum parameters. Models store their indices, so entries are only ever appended."""

SOLVERS = ("exact", "admm")
SOURCES = ("automatic", "image", "library")
CLASSIC_METHODS = ("FCLSU", "CLSU", "SCLSU", "SUnSAL", "SSUnSAL", "ELMM", "PLMM")
COMPARED_METHODS = (*CLASSIC_METHODS, "ALMM")
MATCH_METHODS = ("angle", "features")
MATCH_OUTPUTS = ("renamed", "best", "all")
NOISE_KINDS = ("white", "mixture1", "mixture2", "mixture3")
