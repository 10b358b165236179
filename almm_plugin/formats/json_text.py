"""JSON from files that may be damaged."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.errors import AlmmError
from ..common.translation import tr
from .limits import MAX_NESTING, MEGABYTE

_JSON_ESCAPE = re.compile(r"\\.", re.DOTALL)
_NOT_JSON_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def parse_json(text: str, source: str, object_hook: Callable[[dict[str, Any]], Any] | None = None) -> Any:
    _check_nesting(text, source)
    try:
        return json.loads(text, object_hook=object_hook)
    except ValueError as error:
        raise AlmmError(
            tr("{file} is not valid JSON ({cause}). Mend it, or export it again.", file=source, cause=error)
        ) from None


def _check_nesting(text: str, source: str) -> None:
    """Refuse JSON deep enough to exhaust the stack of the parser, which is recursive."""
    if text.count("[") + text.count("{") <= MAX_NESTING:
        return
    text = _JSON_ESCAPE.sub("", text)
    depth = quotes = 0
    for start in range(0, len(text), MEGABYTE):
        piece = text[start : start + MEGABYTE].encode("ascii", "ignore").translate(None, _NOT_JSON_STRUCTURE)
        marks = np.frombuffer(piece, dtype=np.uint8)
        outside_strings = (quotes + np.cumsum(marks == ord('"'))) % 2 == 0
        steps = (np.isin(marks, list(b"[{")).astype(int) - np.isin(marks, list(b"]}"))) * outside_strings
        if depth + np.cumsum(steps).max(initial=0) > MAX_NESTING:
            raise AlmmError(
                tr(
                    "{file} is nested deeper than the limit of {limit} levels. Check that it is the right file.",
                    file=source,
                    limit=MAX_NESTING,
                )
            )
        depth += int(steps.sum())
        quotes += piece.count(b'"')
