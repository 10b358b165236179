"""One hook through which all user-facing text passes, so that code without Qt is translatable too."""

from __future__ import annotations

from collections.abc import Callable, Sequence

_translate: Callable[[str], str] = str


def set_translator(translate: Callable[[str], str]) -> None:
    global _translate
    _translate = translate


def tr(text: str, /, **values: object) -> str:
    """Translate `text`, which must be a literal so that it can be collected, and fill in its {fields}."""
    translated = _translate(text)
    return translated.format(**values) if values else translated


def listed(items: Sequence[object], most: int = 12) -> str:
    """The first few of `items`, for a message."""
    shown = ", ".join(str(item)[:200] for item in items[:most])
    return shown if len(items) <= most else tr("{shown} and {count} more", shown=shown, count=len(items) - most)


def shown(value: object) -> str:
    """A wrong argument, for a message: itself if it is short, and otherwise its type."""
    text = str(value) if isinstance(value, (str, int, float, type(None))) else ""
    return text if 0 < len(text) <= 80 else tr("of the type {type}", type=type(value).__name__)
