"""Inside QGIS on Linux, GSL's slow CBLAS hides the one that numpy was linked to. On Windows, numpy may have none."""

import ctypes.util
import os
import subprocess
import sys

import pytest

CHECK = """
import itertools
import numpy as np
from almm.almm_plugin.core.numerics.blas import blas_controls, faster_gemm, product
from almm.almm_plugin.core.numerics.matrices import sum_of_outer, thin_product

def forms(rows, columns):
    big = np.random.default_rng(rows).random((2 * rows + 1, 2 * columns + 1))
    plain = big[:rows, :columns]
    return [plain, plain.copy(), np.asfortranarray(plain), big[:-1:2, :-1:2], plain[::-1], plain.astype("f4"),
            np.broadcast_to(plain[:1], plain.shape)]

for rows, inner, columns in [(30, 40, 50), (1, 200, 300), (300, 200, 1), (200, 1, 300), (5, 224, 3000)]:
    for left, right in itertools.product(forms(rows, inner), forms(inner, columns)):
        expected = np.einsum("ij,jk", left.astype("f8"), right.astype("f8"))
        np.testing.assert_allclose(product(left, right), expected, rtol=1e-5)
        np.testing.assert_allclose(thin_product(left, right), expected, rtol=1e-5)
        np.testing.assert_allclose(sum_of_outer(right.T, left).T, expected, rtol=1e-5)
    for out in forms(rows, columns)[:5]:
        product(left, right, out)
        np.testing.assert_allclose(out, expected)
print(faster_gemm() is not None, blas_controls() is not None)
"""


# What numpy 2.2 says of itself when it is built without BLAS.
NO_BLAS = "import numpy; numpy.__config__.CONFIG = {'Build Dependencies': {'blas': {'name': 'none'}}}"


@pytest.mark.parametrize(
    ("preloaded", "setup", "expected"),
    [
        pytest.param(None, "", "False True", id="plain"),
        pytest.param("gslcblas", "", "True True", id="hidden"),
        pytest.param(None, NO_BLAS, "True True", id="no BLAS"),
        pytest.param(None, f"{NO_BLAS}; import sys; sys.modules['scipy'] = None", "False", id="no BLAS or scipy"),
    ],
)
def test_products_are_right_in_every_memory_layout(preloaded, setup, expected):
    environment = {**os.environ, "LD_PRELOAD": ctypes.util.find_library(preloaded) if preloaded else ""}
    printed = subprocess.check_output([sys.executable, "-c", setup + CHECK], env=environment, text=True)
    assert printed.startswith(expected)
