"""Tells how many models MESMA will try, and refuses a search that would take days."""

from __future__ import annotations

from ...common.errors import AlmmError, TooLarge
from ...common.progress import Progress
from ...common.translation import tr
from ...core.numerics.backend import prepare_kernels
from ...core.pixels.pool import default_threads
from ...core.unmixing.classic.mesma.method import model_sizes
from ...core.unmixing.classic.mesma.search import COMPILED_TRY, NUMPY_TRY, count_models, search
from ..running.streaming import Remote
from .matching import Materials
from .options import MesmaOptions

_FEWEST_PIXELS = 500  # going through the models takes as long for fewer
_MINUTE, _HOUR, _DAY = 60, 3600, 86_400


def pixels_per_thread(pixels: int, runner: int | Remote) -> float:
    threads = min(runner or default_threads(), default_threads()) if isinstance(runner, int) else runner.threads
    return pixels / threads


def announce_search(materials: Materials, options: MesmaOptions, pixels: float, progress: Progress) -> None:
    sizes = model_sizes(options, len(materials.classes))
    if not sizes:
        raise AlmmError(
            tr(
                "MIN_CLASSES is {least}, and {file} has only {count} classes. Lower it.",
                least=sizes.start,
                file=materials.source,
                count=len(materials.classes),
            )
        )
    count = count_models(materials.labels, sizes)
    tries = min(count, 10**30) * max(pixels, _FEWEST_PIXELS)
    prepare_kernels([search], progress, tries * NUMPY_TRY)
    seconds = tries * (COMPILED_TRY if search.is_compiled else NUMPY_TRY)
    if seconds > _DAY:
        raise TooLarge(
            tr(
                "{file} gives {count:,} models, and trying them all would take about {days:,.0f} days. Make the "
                "library smaller with 'Check a library' (checklibrary) and its MAX_PER_CLASS, lower MAX_CLASSES, or "
                "limit the EXTENT.",
                file=materials.source,
                count=count,
                days=max(2, seconds / _DAY),
            )
        )
    progress.info(tr("Models: {count:,} are tried on each pixel.", count=count))
    if seconds > 10 * _MINUTE:
        (progress.warn if seconds > _HOUR else progress.info)(
            tr(
                "That may take {minutes:,.0f} minutes. 'Check a library' makes a smaller one.",
                minutes=seconds / _MINUTE,
            )
        )
