"""A report: one self-contained HTML file. Whatever is passed in stays text."""

from __future__ import annotations

import base64
import html
import math
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath
from typing import Any

from ...common.progress import checkpoint
from ...common.translation import tr
from ...common.version import VERSION
from .plots import render

_MOST_ROWS = 2000
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62em; margin: 2em auto;
       padding: 0 1em; }
h1 { font-size: 1.6em; margin-bottom: 0; } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #ddd; }
.table { overflow-x: auto; } table { border-collapse: collapse; margin: .8em 0; }
th, td { padding: .2em .8em; text-align: left; border-bottom: 1px solid #e4e4e4; overflow-wrap: break-word; }
th { border-bottom: 2px solid #bbb; } .number { text-align: right; font-variant-numeric: tabular-nums; }
.swatch { display: inline-block; width: .8em; height: .8em; margin-right: .5em; }
img { max-width: 100%; } .note { color: #666; } li { margin: .3em 0; } .warning { color: #9a3b00; }
"""


class Report:
    def __init__(self, title: str, subject: str) -> None:
        """`subject` is the file that the report is about."""
        self._title = f"{PurePath(subject).stem} \u2013 {title}"
        self._parts = [f"<h1>{html.escape(self._title)}</h1>"]
        self._lacks_plots = self._is_technical = False
        self.note(subject)

    def opening(self, trust: Sequence[str], steps: Sequence[str], warnings: Sequence[str] = ()) -> None:
        """Every report starts with this."""
        for title, texts, marked in ((tr("What to trust"), trust, warnings), (tr("What to do next"), steps, ())):
            items = [f"<li>{html.escape(text)}</li>" for text in texts]
            items += [f'<li class="warning">{html.escape(text)}</li>' for text in dict.fromkeys(marked)]
            self.heading(title)
            self._parts.append(f"<ul>{''.join(items)}</ul>")

    def technical(self) -> None:
        """All that follows is for those who know the method."""
        self.heading(tr("Technical details"))
        self._is_technical = True

    def heading(self, text: str) -> None:
        tag = "h3" if self._is_technical else "h2"
        self._parts.append(f"<{tag}>{html.escape(text)}</{tag}>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{html.escape(text)}</p>")

    def note(self, text: str) -> None:
        self._parts.append(f'<p class="note">{html.escape(text)}</p>')

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]], swatches: Sequence[str] = ()) -> None:
        """`swatches` gives each row the colour of a class."""
        shown = rows[:_MOST_ROWS]
        is_number = [not any(isinstance(row[index], str) for row in shown) for index in range(len(header))]
        starts = [' class="number">' if number else ">" for number in is_number]
        lines = ["".join(f"<th{start}{html.escape(name)}</th>" for start, name in zip(starts, header))]
        for number, row in enumerate(shown):
            cells = [html.escape(_format(value)) for value in row]
            if len(swatches):
                cells[0] = f'<span class="swatch" style="background:{swatches[number]}"></span>{cells[0]}'
            lines.append("".join(f"<td{start}{cell}</td>" for start, cell in zip(starts, cells)))
        self._parts.append('<div class="table"><table><tr>' + "</tr>\n<tr>".join(lines) + "</tr></table></div>")
        if len(rows) > len(shown):
            self.note(tr("{count} more rows are not shown.", count=len(rows) - len(shown)))

    def figure(self, caption: str, draw: Callable[..., None], *arguments: Any) -> None:
        """`draw(figure, *arguments)` is a function of `plots`."""
        checkpoint()
        image = None if self._lacks_plots else render(draw, *arguments)
        if image is not None:
            data = base64.b64encode(image).decode()
            self._parts.append(f'<img alt="{html.escape(caption)}" src="data:image/png;base64,{data}">')
            self.note(caption)
        elif not self._lacks_plots:
            self._lacks_plots = True
            self.note(tr("Plots are left out, because matplotlib did not load. Install it to see them."))

    def write(self, path: Path) -> None:
        body = "\n".join(self._parts)
        page = (
            f'<!DOCTYPE html>\n<html><head><meta charset="utf-8"><title>{html.escape(self._title)}</title>\n'
            f'<style>{_STYLE}</style></head>\n<body>\n{body}\n<p class="note">ALMM {VERSION}</p>\n</body></html>\n'
        )
        path.write_text(page, encoding="utf-8", errors="replace")


def _format(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\u2013"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:#.3g}".rstrip(".") if value else "0"
    return str(value)
