"""What the program that runs a job, such as QGIS, knows of the job's files."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Host:
    # Closes its own handles on these files for a while, or raises OSError if they must not be replaced.
    release: Callable[[Sequence[Path]], AbstractContextManager[object]] = nullcontext
    inputs: Sequence[Path] = ()  # files that the job gets only a copy of
    pause: Callable[[float], None] = time.sleep  # for so many seconds, in which it may close more handles
    shown_as: Mapping[str, str] = field(default_factory=dict)  # what users call the source of each such copy


_current: ContextVar[Host] = ContextVar("host")


def current_host() -> Host:
    return _current.get(Host())


@contextmanager
def hosted_by(host: Host) -> Iterator[None]:
    """For the jobs that this thread runs meanwhile."""
    token = _current.set(host)
    try:
        yield
    finally:
        _current.reset(token)
