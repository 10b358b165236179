"""Runs per-pixel kernels in numba where it works, and their vectorised NumPy twins where it does not."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import threading
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ...common.progress import Progress, checkpoint
from ...common.translation import tr

_LOADING_SECONDS = 0.7  # of numba and a cached kernel
_lock = threading.RLock()
_kernels: list[Kernel] = []
_allowed = True
_announced = False
_failure: str | None = None


def allow_numba(allowed: bool) -> None:
    """The provider's setting. It is read before the import, which has crashed QGIS for some users."""
    global _allowed
    _allowed = allowed


def _switched_off() -> bool:
    return not _allowed or os.environ.get("ALMM_DISABLE_NUMBA", "").strip() not in ("", "0")


def _numba() -> Any:
    """The numba module, or None."""
    global _failure
    if _switched_off() or _failure:
        return None
    try:
        import numba
    except Exception as error:  # a numba built for another numpy or LLVM fails in many ways
        _failure = _first_line(error)
        return None
    return numba


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]


class Kernel:
    """A function of plain loops, compiled for one signature on first use, and its NumPy twin."""

    def __init__(self, loops: Callable[..., Any], signature: str, twin: Callable[..., Any]) -> None:
        self._loops, self._signature, self._twin = loops, signature, twin
        self._compiled: Callable[..., Any] | None = None
        self.__module__ = loops.__module__
        _kernels.append(self)

    def __call__(self, *arguments: Any) -> Any:
        return self._current()(*arguments)

    def __reduce__(self) -> str:
        """Pickled by name, like a function: each process compiles for itself."""
        return self._loops.__name__

    @property
    def is_compiled(self) -> bool:
        return self._current() is not self._twin

    def _current(self) -> Callable[..., Any]:
        return self.prepare() if "numba" in sys.modules else self._twin

    def prepare(self, progress: Progress | None = None) -> Callable[..., Any]:
        """Load or compile the kernel, and return what a call would run."""
        global _failure
        with _lock:
            numba = _numba()
            if numba is None:
                return self._twin
            if self._compiled is None:
                try:
                    self._compiled = self._compile(numba, progress)
                except Exception as error:
                    _failure = _first_line(error)
                    return self._twin
            return self._compiled

    def _compile(self, numba: Any, progress: Progress | None) -> Callable[..., Any]:
        global _announced
        loops = types.FunctionType(self._loops.__code__, self._loops.__globals__)
        # The cache remembers the module's name, so a renamed plugin folder must get entries of its own.
        loops.__qualname__ = f"{self._loops.__module__}.{self._loops.__name__}".replace(".", "_")
        options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
        cached: list[Path] = []
        try:
            dispatcher = numba.njit(cache=True, **options)(loops)
            cached = list(Path(dispatcher.stats.cache_path).glob(f"*{loops.__qualname__}-*.nb[ic]"))
            if progress and not cached and not _announced:
                _announced = True
                progress.info(tr("Compiling a solver for this computer. That takes a few seconds, once."))
            dispatcher.compile(self._signature)
            dispatcher.disable_compile()
        except Exception:  # no writable cache folder, or a damaged entry, which the next run writes anew
            for path in cached:
                with contextlib.suppress(OSError):
                    path.unlink()
            dispatcher = numba.njit(self._signature, **options)(loops)
        return dispatcher


def nogil(signature: str, twin: Callable[..., Any]) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a kernel. It must be self-contained: numba's cache misses edits to helpers in other files."""
    return lambda loops: Kernel(loops, signature, twin)


def prepare_kernels(kernels: Iterable[Kernel] | None, progress: Progress | None, saving: float = math.inf) -> None:
    """Load or compile `kernels`, or else all, now, so that compiling is announced.

    Until then their twins run. numba is not imported for a job in which it would be `saving` fewer seconds than that.
    """
    if saving < _LOADING_SECONDS and "numba" not in sys.modules:
        return
    for kernel in _kernels if kernels is None else kernels:
        checkpoint()
        kernel.prepare(progress)


def describe_backend() -> str:
    """The log line that says which back end runs."""
    if not (_switched_off() or _failure or "numba" in sys.modules):
        return tr("Back end: NumPy, which finishes this job as soon as numba would.")
    numba = _numba()
    if numba is not None:
        return tr("Back end: numba {version}.", version=numba.__version__)
    if _switched_off():
        return tr("Back end: NumPy (compiled kernels are switched off).")
    return tr("Back end: NumPy, with the same results. Install or repair numba for speed ({cause}).", cause=_failure)
