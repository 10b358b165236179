"""Keeps Cancel answered during a matrix decomposition, which cannot itself be interrupted."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ...common.arrays import Array
from ...common.progress import checkpoint
from .blas import serial_blas

QUICK_MULTIPLICATIONS = 10**9  # a matrix of 1,000 bands squared takes a fraction of a second
_POLL_SECONDS, GRACE_SECONDS = 0.05, 0.5


def decompose(function: Callable[..., Any], matrix: Array, **options: Any) -> Any:
    """`function(matrix, **options)`. After Cancel a large one runs to its end on its own thread, and is dropped."""
    if matrix.size * min(matrix.shape) <= QUICK_MULTIPLICATIONS:
        return function(matrix, **options)
    checkpoint()
    pool = ThreadPoolExecutor(1, "almm")
    future = pool.submit(serial_blas()(function), matrix, **options)
    try:
        while not wait([future], _POLL_SECONDS).done:
            checkpoint()
    finally:
        pool.shutdown(wait=bool(wait([future], GRACE_SECONDS).done))
    return future.result()
