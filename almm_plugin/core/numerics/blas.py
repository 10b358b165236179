"""Makes numpy's BLAS behave inside QGIS, and stands in for it where numpy has none."""

from __future__ import annotations

import ctypes
import functools
import itertools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.progress import checkpoint

_ROW_MAJOR, _AS_IT_IS, _TRANSPOSED = 101, 111, 112  # CBLAS's codes
_WORTH_A_CALL = 20_000  # multiplications
_WORTH_A_CHECK = 10**9  # multiplications; with thousands of bands, a few such products in a row would delay Cancel
_lock = threading.Lock()
_jobs = 0
_found_threads = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep OpenBLAS to one thread; also a decorator.

    Its threads wait for each other by spinning. On our small matrices they gain little on an idle machine, and on a
    busy one they make learning many times slower. The setting is the process's: the last job to end puts it back.
    """
    global _jobs, _found_threads
    controls = blas_controls()
    if controls is None:
        yield
        return
    get_threads, set_threads = controls
    with _lock:
        if not _jobs:
            _found_threads = get_threads()
            set_threads(1)
        _jobs += 1
    try:
        yield
    finally:
        with _lock:
            _jobs -= 1
            if not _jobs:
                set_threads(_found_threads)


@functools.cache
def blas_controls() -> tuple[Any, Any] | None:
    """OpenBLAS's getter and setter of its number of threads."""
    package = "scipy" if not _numpy_has_blas() and faster_gemm() else "numpy"
    for library, prefix, suffix in itertools.product(_libraries(package), ("", "scipy_"), ("", "64_")):
        names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
        if all(hasattr(library, name) for name in names):
            return getattr(library, names[0]), getattr(library, names[1])
    return None


def product(left: Array, right: Array, out: Array | None = None) -> Array:
    """`left @ right` for large matrices, at the speed of BLAS even where `@` itself runs plain loops.

    It is in single precision only if both are.
    """
    if left.size * right.shape[-1] > _WORTH_A_CHECK:
        checkpoint()
    kind = np.float32 if left.dtype == right.dtype == np.float32 else np.float64
    gemm = faster_gemm(kind)
    are_matrices = left.ndim == right.ndim == 2 and left.shape[1] == len(right)
    if gemm is None or not are_matrices or left.size * right.shape[1] < _WORTH_A_CALL:
        return np.matmul(left, right, out=out)
    (rows, inner), columns = left.shape, right.shape[1]
    result = out if out is not None and _row_stride(out, kind) else np.empty((rows, columns), kind)
    (left, left_form, left_stride), (right, right_form, right_stride) = _operand(left, kind), _operand(right, kind)
    operands = left.ctypes.data, left_stride, right.ctypes.data, right_stride
    gemm(
        _ROW_MAJOR,
        left_form,
        right_form,
        rows,
        columns,
        inner,
        1.0,
        *operands,
        0.0,
        result.ctypes.data,
        _row_stride(result, kind),
    )
    if out is None or out is result:
        return result
    out[:] = result
    return out


@functools.cache
def faster_gemm(kind: type = np.float64) -> Any:
    """A `cblas_dgemm`, or `cblas_sgemm`, that is ten or more times faster than `@` in this process, or None."""
    name, real = ("dgemm", ctypes.c_double) if kind is np.float64 else ("sgemm", ctypes.c_float)
    return _hidden_gemm(name, real) if _numpy_has_blas() else _scipys_gemm(name, real)


def _numpy_has_blas() -> bool:
    """Some builds of QGIS for Windows ship a numpy without. Before 1.26, numpy does not say, and we assume it has."""
    built_with = getattr(sys.modules.get("numpy.__config__"), "CONFIG", {}).get("Build Dependencies")
    return built_with is None or bool(built_with.get("blas", {}).get("found"))


def _scipys_gemm(name: str, real: Any) -> Any:
    """Through scipy's table for Cython: its Python wrapper would copy the matrices and hold the interpreter's lock."""
    try:
        from scipy.linalg import cython_blas

        capsule = cython_blas.__pyx_capi__[name]
    except Exception:  # missing, or built for another numpy
        return None
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name_of(capsule))
    fortran = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(address)

    def gemm(_order: int, *arguments: Any) -> None:
        left_form, right_form, rows, columns, inner, alpha, left, left_stride, right, right_stride = arguments[:10]
        beta, out, out_stride = arguments[10:]
        # Fortran stores by columns, so it is asked for the transposed product.
        fortran(
            *(b"T" if form == _TRANSPOSED else b"N" for form in (right_form, left_form)),
            *(*map(_by_reference, (columns, rows, inner)), ctypes.byref(real(alpha))),
            *(right, _by_reference(right_stride), left, _by_reference(left_stride)),
            *(ctypes.byref(real(beta)), out, _by_reference(out_stride)),
        )

    return gemm if sys.byteorder == "little" else None


def _by_reference(number: int) -> Any:
    """With the low byte first, a 64-bit integer also serves a BLAS that reads 32 bits."""
    return ctypes.byref(ctypes.c_int64(number))


def _hidden_gemm(name: str, real: Any) -> Any:
    """numpy's own, if another library hides it. QGIS on Linux links to GSL, whose plain-loop CBLAS does."""
    if not sys.platform.startswith("linux") or not _libraries("numpy"):
        return None
    own, used = (getattr(library, f"cblas_{name}", None) for library in (_libraries("numpy")[0], ctypes.CDLL(None)))
    if (
        own is None
        or used is None
        or ctypes.cast(own, ctypes.c_void_p).value == ctypes.cast(used, ctypes.c_void_p).value
    ):
        return None
    matrix = [ctypes.c_void_p, ctypes.c_int]
    own.argtypes, own.restype = [*[ctypes.c_int] * 6, real, *matrix, *matrix, real, *matrix], None
    return own


def _row_stride(matrix: Array, kind: type) -> int:
    """In elements, or 0 if BLAS cannot take the matrix by rows."""
    (between, rest), along = divmod(matrix.strides[0], matrix.itemsize), matrix.strides[1]
    usable = matrix.dtype == kind and matrix.flags.aligned and along == matrix.itemsize
    return between if usable and not rest and matrix.shape[1] <= between < 2**31 else 0


def _operand(matrix: Array, kind: type) -> tuple[Array, int, int]:
    if stride := _row_stride(matrix.T, kind):
        return matrix, _TRANSPOSED, stride
    if stride := _row_stride(matrix, kind):
        return matrix, _AS_IT_IS, stride
    return np.array(matrix, kind, order="C"), _AS_IT_IS, matrix.shape[1]


@functools.cache
def _libraries(package: str) -> list[Any]:
    """A module of the package that links to BLAS, through which its symbols are found; on Windows the bundled DLL."""
    folder, libraries = Path(sys.modules[package].__file__ or "").parent, []
    patterns = ("linalg/_umath_linalg.*.so", "linalg/cython_blas.*.so", ".libs/*openblas*.dll")
    bundled = folder.parent.glob(f"{package}.libs/*openblas*.dll")
    for path in itertools.chain(*map(folder.glob, patterns), bundled):
        with suppress(OSError):
            libraries.append(ctypes.CDLL(str(path)))
    return libraries
