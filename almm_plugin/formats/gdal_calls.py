"""Calling GDAL inside someone else's process: its errors become ours, and no setting outlives the call."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ..common.errors import AlmmError, require
from ..common.translation import tr

gdal = require("osgeo.gdal")
ogr = require("osgeo.ogr")
osr = require("osgeo.osr")
# The HDF5 library serves netCDF and MATLAB too, and most builds of it allow one thread at a time in the whole process.
HDF5_LOCK = threading.RLock()
# Older bindings only have the process's options, which would change how QGIS reads its own layers.
_HAS_THREAD_OPTIONS = hasattr(gdal, "SetThreadLocalConfigOption")


class GdalFailure(Exception):
    """Raise it inside `gdal_call` when GDAL returns nothing without reporting why."""


@contextmanager
def gdal_call(problem: str, remedy: str, options: Mapping[str, str] | None = None) -> Iterator[None]:
    """Turn any GDAL failure into an `AlmmError`, whether or not the process has GDAL's exceptions switched on.

    `options` are set for this thread alone, or not at all where GDAL cannot do that: no result may depend on them.
    """
    failures: list[str] = []

    def note(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    with ExitStack() as stack:
        if hasattr(gdal, "ExceptionMgr"):  # GDAL 3.7; it acts on this thread alone
            for module in (gdal, ogr, osr):
                stack.enter_context(module.ExceptionMgr(useExceptions=False))
        for key, value in (options if options and _HAS_THREAD_OPTIONS else {}).items():
            stack.callback(gdal.SetThreadLocalConfigOption, key, gdal.GetThreadLocalConfigOption(key, None))
            gdal.SetThreadLocalConfigOption(key, value)
        gdal.PushErrorHandler(note)
        stack.callback(gdal.PopErrorHandler)
        try:
            yield
        except (RuntimeError, GdalFailure, SystemError, UnicodeError) as error:  # the last two: text that is not UTF-8
            failures.append(str(error))
    if failures:
        cause = " ".join(failures[0].split()).rstrip(".") or tr("GDAL gives no reason")
        raise AlmmError(f"{problem} ({cause}). {remedy}")


@contextmanager
def gdal_attempt() -> Iterator[None]:
    """Like `gdal_call`, where a failure is an answer: it leaves the block, and tells nobody."""
    with suppress(AlmmError), gdal_call("", ""):
        yield


def checked(result: object) -> Any:
    if result is None:
        raise GdalFailure
    return result
