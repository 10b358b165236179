"""The kinds of parameter. Each knows its default and checks a value, for the dialogs and for Python alike."""

from __future__ import annotations

import dataclasses
import math
import numbers
import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .errors import AlmmError
from .translation import shown, tr

Value = TypeVar("Value")


def is_unset(value: object) -> bool:
    """Programs say "none" with None, False, 0 and empty things alike."""
    return value is None or (isinstance(value, (int, str, list, tuple)) and not value)


@dataclass(frozen=True)
class Parameter(Generic[Value]):
    name: str  # as in Processing; the Python keyword is its lower case
    default: Value

    @property
    def keyword(self) -> str:
        return self.name.lower()

    def field(self) -> Any:
        """This parameter as a field of `Options`."""
        return dataclasses.field(default=self.default, metadata={"parameter": self})

    def check(self, value: Any) -> Any:
        """`value` in its plain form, or an `AlmmError`."""
        raise NotImplementedError

    def _refusal(self, value: object, remedy: str) -> AlmmError:
        return AlmmError(tr("{name} is {value}.", name=self.name, value=shown(value)) + " " + remedy)


@dataclass(frozen=True)
class Number(Parameter[Value]):
    lowest: float = 0.0
    highest: float = sys.float_info.max

    def check(self, value: Any) -> Any:
        if value is None:
            return self.default
        value = value.item() if getattr(value, "ndim", None) == 0 else value
        if not isinstance(value, numbers.Number) or isinstance(value, complex):
            raise self._refusal(value, tr("Give a number."))
        number: Any = value
        if not self.lowest <= number <= self.highest:
            if number > self.highest:
                raise self._refusal(value, tr("Set it to {highest:g} or less.", highest=self.highest))
            raise self._refusal(value, tr("Set it to {lowest:g} or more.", lowest=self.lowest))
        return self._plain(number)

    def _plain(self, number: Any) -> Any:
        return float(number)


@dataclass(frozen=True)
class Integer(Number[Value]):
    def _plain(self, number: Any) -> Any:
        if number % 1:
            raise self._refusal(number, tr("Give a whole number."))
        return int(number)


@dataclass(frozen=True)
class Count(Integer[Value]):
    """A limit that programs compute, such as half the cores."""

    def _plain(self, number: Any) -> Any:
        return math.ceil(number)


@dataclass(frozen=True)
class Switch(Parameter[bool]):
    def check(self, value: Any) -> bool:
        if getattr(value, "ndim", 0) or not (
            isinstance(value, numbers.Real) or value in (True, False) or is_unset(value)
        ):
            raise self._refusal(value, tr("Give True or False."))
        return bool(value)


@dataclass(frozen=True)
class Choice(Parameter[Value]):
    """Models store the index of a choice, so `choices` are only ever appended to."""

    choices: Sequence[str]

    def check(self, value: Any) -> Any:
        """The choice that `value` gives, by index or by name in any letter case."""
        for index, name in enumerate(self.choices):
            if not getattr(value, "ndim", 0) and (value == index or str(value).casefold() == name.casefold()):
                return name
        choices = ", ".join(f"{index} ({name})" for index, name in enumerate(self.choices))
        raise self._refusal(value, tr("Choose one of: {choices}.", choices=choices))


@dataclass(frozen=True)
class Choices(Choice[Value]):
    """Any number of the choices."""

    def check(self, value: Any) -> Any:
        values = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        return tuple(dict.fromkeys(Choice.check(self, one) for one in values))


@dataclass(frozen=True)
class Text(Parameter[Any]):
    def check(self, value: Any) -> Any:
        if not (isinstance(value, str) or is_unset(value)):
            raise self._refusal(value, tr("Give a text."))
        return value or None


@dataclass(frozen=True)
class FileName(Parameter[Any]):
    def check(self, value: Any) -> Any:
        if isinstance(value, (str, os.PathLike)) or is_unset(value):
            return None if is_unset(value) else value
        raise self._refusal(value, tr("Give the path of a file. Arrays have functions of their own."))
