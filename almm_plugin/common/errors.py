"""The errors and warnings that users see."""

from __future__ import annotations

import importlib
from typing import Any

from .translation import tr


class AlmmError(ValueError):
    """Bad input or a failed job. The message names the file, the cause and the remedy."""


class TooLarge(AlmmError):
    """A method cannot take so large a library, though others can."""


class Cancelled(Exception):
    """The user stopped the job."""


class AlmmWarning(UserWarning):
    """The job goes on, but its result deserves a second look."""


def require(module: str) -> Any:
    """Import a module that only some jobs need, or say how to get it."""
    try:
        return importlib.import_module(module)
    except Exception as error:  # a package built against another numpy fails in many ways
        package = module.partition(".")[0]
        shown = {"osgeo": "GDAL", "distributed": "Dask (dask[distributed])"}.get(package, package)
        raise AlmmError(
            tr(
                "This job needs the Python package {shown}, which did not load ({error}). "
                "Install it for the Python that runs ALMM (on Debian and Ubuntu: apt install python3-{package}).",
                shown=shown,
                package={"osgeo": "gdal"}.get(package, package),
                error=error,
            )
        ) from None
