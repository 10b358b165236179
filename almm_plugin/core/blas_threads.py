"""Keeps OpenBLAS to one thread while a job runs.

Its threads wait for each other by spinning. On our small matrices they gain little on an idle machine, and on
a busy one they make learning twenty times slower. The setting is the process's, so it is put back afterwards.
"""

from __future__ import annotations

import ctypes
import functools
import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

_lock = threading.Lock()
_jobs = 0
_found_threads = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Also a decorator. Jobs may overlap: the last to end restores the setting. Other BLAS libraries are left alone."""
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
    """OpenBLAS's getter and setter, through a numpy module that links to it or, for wheels, the bundled library."""
    folder = Path(np.__file__).parent
    for path in (*folder.glob("linalg/_umath_linalg.*.so"), *folder.parent.glob("numpy.libs/*openblas*.dll")):
        try:
            library = ctypes.CDLL(str(path))
        except OSError:
            continue
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
            names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
            if all(hasattr(library, name) for name in names):
                return getattr(library, names[0]), getattr(library, names[1])
    return None
