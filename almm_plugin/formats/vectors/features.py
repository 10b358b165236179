"""Points and polygons with attributes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.errors import AlmmError
from ...common.translation import tr
from ..libraries.tables.numerals import Numerals, evident_mark
from .vector_writer import side_files

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Feature:
    id: int
    wkb: bytes  # empty without a geometry
    values: Sequence[object]  # None where there is none


@dataclass(frozen=True)
class FeatureSet:
    name: str
    crs: str  # WKT, or "" for that of the image
    fields: Sequence[str]
    features: Sequence[Feature]
    source: str = ""  # the file, if there is one
    notes: Sequence[str] = ()  # what the reader decided, for the log

    def column(self, field: str) -> list[object]:
        """The values of a field, named in any letter case."""
        found = [i for i, name in enumerate(self.fields) if name.casefold() == field.strip().casefold()]
        if not found:
            raise AlmmError(
                tr(
                    "{name} has no field '{field}'. Choose one of: {fields}.",
                    name=self.name,
                    field=field,
                    fields=", ".join(self.fields),
                )
            )
        index = self.fields.index(field) if field in self.fields else found[0]
        return [feature.values[index] for feature in self.features]

    def numbers(self, field: str) -> list[float]:
        """The values of a field, which may be text with a decimal point or comma. NaN where there is none."""
        values = self.column(field)
        texts = [value.strip() for value in values if isinstance(value, str)]
        # Only where 1,234 could be read both ways do the other numbers decide: first the field's own.
        others = (value for feature in self.features for value in feature.values if isinstance(value, str))
        usual = evident_mark(itertools.chain(texts, others)) if texts else None
        return [self._number(value, usual, field, feature) for value, feature in zip(values, self.features)]

    def _number(self, value: object, usual_mark: str | None, field: str, feature: Feature) -> float:
        if value is None or isinstance(value, (int, float)):
            return math.nan if value is None else float(value)
        numerals, text = Numerals(Path(self.name), None), str(value).strip()
        numerals.mark = evident_mark([text]) or usual_mark
        try:
            return numerals.parse([text], feature.id)[0]
        except AlmmError:
            raise AlmmError(
                tr(
                    "The field '{field}' of {name} holds '{value}' (id {id}), which is no number, or could be two. "
                    "Write it with a decimal point and no thousands separator, or choose a numeric field.",
                    field=field,
                    name=self.name,
                    value=text[:80],
                    id=feature.id,
                )
            ) from None

    @property
    def files(self) -> list[Path]:
        path = Path(self.source.partition("|")[0])
        if path.suffix.lower() in TEXT_SUFFIXES:
            return [path, path.with_suffix(".prj"), path.with_suffix(".csvt")]
        return [path, *(side_files(path) if path.name else [])] if self.source else []
