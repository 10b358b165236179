"""XML metadata, through GDAL's parser."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from ...common.errors import AlmmError
from ...common.translation import tr
from ..gdal_calls import checked, gdal, gdal_call
from ..limits import MAX_NESTING, MAX_XML_BYTES
from .file_layer import read_text


@dataclass(frozen=True)
class Element:
    node: list[Any]  # as GDAL gives it: [kind, name, children...]

    def all(self, name: str) -> list[Element]:
        """The elements called `name` at any depth, whatever their namespace and letter case."""
        found: list[Element] = []
        for child in self.node[2:]:
            if child[0] == gdal.CXT_Element:
                is_wanted = child[1].rpartition(":")[2].lower() == name.lower()
                found += [Element(child)] if is_wanted else Element(child).all(name)
        return found

    def text(self, name: str = "") -> str:
        """Its own text or that of the first element called `name`, and "" if there is none."""
        if name:
            return next((element.text() for element in self.all(name)), "")
        return "".join(child[1] for child in self.node[2:] if child[0] == gdal.CXT_Text).strip()

    def number(self, name: str = "") -> float:
        """Like `text`, and NaN if there is none."""
        try:
            return float(self.text(name))
        except ValueError:
            return math.nan

    def attribute(self, name: str) -> str:
        return next((Element(child).text() for child in self.node[2:] if child[:2] == [gdal.CXT_Attribute, name]), "")


def read_xml(path: str) -> Element:
    return parse_xml(read_text(path, MAX_XML_BYTES), path)


def parse_xml(text: str, path: str) -> Element:
    problem, remedy = tr("{file} cannot be read", file=path), tr("Download the product again.")
    if "<" not in text:
        raise AlmmError(f"{problem} ({tr('it holds no XML')}). {remedy}")
    depth = 0
    for tag in re.finditer(r"<(/?)[^<>!?][^<>]*>", text):  # GDAL's Python side recurses over the tree
        depth += -1 if tag[1] else not tag[0].endswith("/>")
        if depth > MAX_NESTING:
            raise AlmmError(f"{problem} ({tr('it nests too deeply')}). {remedy}")
    with gdal_call(problem, remedy):
        return Element([gdal.CXT_Element, "", checked(gdal.ParseXMLString(text.replace("\0", "")))])
