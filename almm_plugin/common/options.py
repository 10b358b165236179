"""The values that a job was given, checked, and which of them have shaped its result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar, Union

from .parameter_kinds import FileName, Parameter, Value

File = Union[str, os.PathLike[str], None]
Own = TypeVar("Own", bound="Options")


@dataclass
class Options:
    """A field is the Processing parameter of the same name, in lower case. A field of the type `File` is a path."""

    def __post_init__(self) -> None:
        self.used: dict[str, Any] = {}
        paths = [FileName(field.name.upper(), None) for field in fields(self) if field.type == "File"]
        for parameter in (*self.declared(), *paths):
            setattr(self, parameter.keyword, parameter.check(getattr(self, parameter.keyword)))

    @classmethod
    def of(cls: type[Own], arguments: Mapping[str, Any], **renamed: Any) -> Own:
        """From those of a function's `arguments` that are fields."""
        given = {**arguments, **renamed}
        return cls(**{field.name: given[field.name] for field in fields(cls) if field.name in given})

    @classmethod
    def declared(cls) -> list[Parameter[Any]]:
        return [field.metadata["parameter"] for field in fields(cls) if "parameter" in field.metadata]

    def use(self, parameter: Parameter[Value]) -> Value:
        """Read a value that shapes the result. What is read so is recorded with the result, and nothing else is."""
        self.used[parameter.keyword] = value = getattr(self, parameter.keyword)
        return value

    def is_changed(self, parameter: Parameter[Any]) -> bool:
        return bool(getattr(self, parameter.keyword) != parameter.default)
