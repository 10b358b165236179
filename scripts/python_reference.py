"""Makes the reference of the module `almm` from its signatures and docstrings."""

import inspect
import re
import sys
import textwrap
from collections import Counter
from pathlib import Path

import almm

INTRODUCTION = """\
# Python reference

This page lists all that the module `almm` offers. [Python](python.md) shows how to use it, and `help(almm.unmix)` gives
the same text for one function, with an example. The arguments after `*` must be named.
"""
HEADER = ["| Name | Type | Meaning |", "|---|---|---|"]


def parts(thing) -> tuple[str, dict[str, str]]:
    """A docstring's opening, and its sections by their headings."""
    opening, *rest = re.split(r"^(\w+)\n-+\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    return opening.partition(">>>")[0].strip(), dict(zip(rest[::2], rest[1::2]))


def entries(text: str) -> list[tuple[str, str]]:
    """Each entry's first line, and the indented lines below it."""
    found = re.findall(r"^(\S.*)\n?((?: +.*\n?)*)", text, re.MULTILINE)
    return [(head, " ".join(meaning.split())) for head, meaning in found]


def rows(thing) -> dict[str, str]:
    sections = parts(thing)[1]
    listed = entries(sections.get("Parameters", "") + sections.get("Attributes", ""))
    named = [(*head.partition(" : ")[::2], meaning) for head, meaning in listed]
    return {name: f"| `{name}` | {kind} | {meaning} |" for name, kind, meaning in named}


def call(function) -> str:
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    text = f"almm.{function.__name__}{inspect.Signature(bare)}"
    return f"```text\n{textwrap.fill(text, 100, subsequent_indent='    ')}\n```"


def section(thing, shared: dict[str, str]) -> list[str]:
    opening, sections = parts(thing)
    paragraphs = [f"### {thing.__name__}", *([call(thing)] if inspect.isfunction(thing) else []), opening]
    if own := [row for name, row in rows(thing).items() if shared.get(name) != row]:
        paragraphs.append("\n".join(HEADER + own))
    return paragraphs + [f"**Returns** {kind}: {meaning}" for kind, meaning in entries(sections.get("Returns", ""))]


def reference() -> str:
    things = [getattr(almm, name) for name in almm.__all__]
    functions = [thing for thing in things if inspect.isfunction(thing)]
    counts = Counter(entry for function in functions for entry in rows(function).items())
    shared = {name: row for (name, row), count in reversed(counts.most_common()) if count >= 2}
    paragraphs = [INTRODUCTION.strip(), "## Functions"]
    paragraphs.append("An argument that a function's table lacks is one of the [shared ones](#shared-arguments).")
    paragraphs += [text for function in functions for text in section(function, shared)]
    paragraphs += ["## Shared arguments", "\n".join(HEADER + sorted(shared.values())), "## Classes"]
    paragraphs += [text for thing in things if inspect.isclass(thing) for text in section(thing, {})]
    return "\n\n".join(paragraphs) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(reference(), encoding="utf-8")
