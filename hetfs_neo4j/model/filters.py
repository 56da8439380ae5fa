"""The conditions of the `where` option, such as `year>=2000`: how they are read, and which values they fit.

Every engine takes its rules from `Condition.comparisons` and `Condition.check_types`, so all filter alike.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal, NamedTuple

from ..errors import HetFSError
from ..support.text import printable, quoted, unknown
from .times import instant, time_of_day

SAMPLED_NODES = 500  # of each set of labels, whose property names are read for the choices in an error message

_CONDITION = re.compile(r"\s*(`(?:[^`]|``)+`|[^`<>=!]*?[^`<>=!\s])\s*(<=|>=|<>|!=|==|=|<|>)\s*(\S.*?)\s*", re.DOTALL)
# Digits with a leading zero, such as 007, are a code and not a number.
_NUMBER = re.compile(r"[+-]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_LONG_INTEGER = re.compile(r"-?[0-9]{16,}")  # a float cannot hold all its digits
# Inside a value: a separator, a name and an operator; or "and" or "or" with an operator somewhere behind it.
_SECOND_CONDITION = re.compile(r"[\s,;&|]\(*(`[^`]+`|[^\W\d][\w.]*)\s*(!=|[<>=])|\s(and|or)\s.*[<>=]", re.IGNORECASE)
_SEVERAL_VALUES = re.compile(r"""[\[(]\s*['"].*|(['"]).*\1\s*(,|\|\|?|or|and)\s*\1.*""", re.IGNORECASE | re.DOTALL)
_URL = re.compile(r"\w+://\S*")
_DURATION_OR_POINT = re.compile(r"P[T0-9-]|point\(")


class ConditionError(HetFSError):
    """A condition of `where` cannot be read, or does not fit the property that it names."""

    parameter = "where"


class ValueType(IntEnum):
    """The type of a property's value on one node. Snapshot files store these numbers."""

    MISSING = 0
    NUMBER = 1
    NUMERIC_TEXT = 2  # a string that reads as a number, such as "1990"
    TEXT = 3  # any other string
    BOOLEAN = 4
    DATE = 5  # with or without a time
    TIME = 6
    DURATION_OR_POINT = 7
    LIST = 8


STRINGS = frozenset({ValueType.NUMERIC_TEXT, ValueType.TEXT})
_SCALARS = frozenset(ValueType) - {ValueType.MISSING, ValueType.LIST}
_AS_TEXT = "Put the value in quotes to compare it as text."
# What a message calls each type, and what it tells the user to write.
_DESCRIPTIONS = {
    ValueType.NUMBER: ("a number", "Write one plain number, such as 2000 or 0.5."),
    ValueType.NUMERIC_TEXT: ("a number stored as text", f"Write one plain number. {_AS_TEXT}"),
    ValueType.TEXT: ("text", _AS_TEXT),
    ValueType.BOOLEAN: ("a boolean", "Write true or false."),
    ValueType.DATE: ("a date", "Write a date such as 2024-05-08 or 2024-05-08T17:30Z."),
    ValueType.TIME: ("a time of day", "Write a time such as 17:30."),
    ValueType.DURATION_OR_POINT: ("a duration or a point", "Only = and != apply, with its text, such as PT2H."),
    ValueType.LIST: ("a list", "A condition cannot look inside a list. Filter on a property with single values."),
}

Form = Literal["text", "lower_text", "number", "instant", "time"]


class Comparison(NamedTuple):
    """The test of a condition on some types of value: convert the value to `form`, and compare it to `value`."""

    types: frozenset[ValueType]
    form: Form
    value: float | str
    digits: str | None = None  # for an integer too long for a float: where the floats are equal, the texts decide


@dataclass(frozen=True)
class Condition:
    """One test of a node's property. A node that lacks the property, or holds NaN or a list in it, never passes."""

    property: str
    operator: str  # as Cypher writes it
    value: str  # without its quotes
    in_quotes: bool = False

    @classmethod
    def parse(cls, text: object) -> "Condition":
        """Read a condition such as `year>=2000`. Raises `ConditionError` unless the text holds exactly one."""
        match = _CONDITION.fullmatch(text) if isinstance(text, str) else None
        if match is None or match[3][0] in "<>=" or match.string[match.end(2)] == "~":
            raise ConditionError(
                f"Cannot read the condition {quoted(text)}. Write a property, one of = != < <= > >=, and a value, "
                'as in "year>=2000". Put a value that starts with <, >, = or ~ in quotes.'
            )
        name, operator, value = match.groups()
        in_quotes = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        if _holds_several(name, value, in_quotes):
            raise ConditionError(
                f"{quoted(text)} holds several conditions. Give each by itself, as in "
                'where=["year>=1990", "year<2000"], or repeat --where. All have to hold: there is no "or". '
                "If it is one text, put the value in quotes."
            )
        if _SEVERAL_VALUES.fullmatch(value):
            raise ConditionError(f"{quoted(text)} holds several values, but a condition takes one. Ask once for each.")
        if name.startswith("`"):
            name = name[1:-1].replace("``", "`")
        operator = {"==": "=", "!=": "<>"}.get(operator, operator)
        return cls(name, operator, value[1:-1] if in_quotes else value, in_quotes)

    def __str__(self) -> str:
        """Return the condition as a user would write it, such as `year>=2000`."""
        value = f"'{self.value}'" if self.in_quotes else self.value
        return f"{self.property}{self.operator.replace('<>', '!=')}{value}"

    @cached_property
    def comparisons(self) -> tuple[Comparison, ...]:
        """Return the tests that apply this condition to a property's value, each for some types of value.

        No type is in two tests, and a value whose type is in none fails the condition.
        """
        comparisons = self._typed_comparisons()
        if self.operator == "<>" and not self._is_plain_number():
            # A value of another type differs from a text: `year!=unknown` keeps the years that are numbers.
            others = _SCALARS.difference(*(comparison.types for comparison in comparisons))
            comparisons.append(Comparison(others, "text", self.value))
        return tuple(comparison for comparison in comparisons if comparison.types)

    @cached_property
    def fitting_types(self) -> frozenset[ValueType]:
        """Return the types of property value that this condition can sensibly be compared with."""
        types = set[ValueType]().union(*(comparison.types for comparison in self._typed_comparisons()))
        if not self._is_equality() and not (self.in_quotes or self._is_plain_number() or self.value.isdecimal()):
            types.discard(ValueType.NUMERIC_TEXT)  # `year<abc` would let every year pass
        return frozenset(types)

    def only_fitting_types_pass(self) -> bool:
        """Return whether only values of the `fitting_types` can pass this condition.

        If so, a single node that passes proves that `check_types` would accept the condition, and that check can be
        skipped.
        """
        return all(comparison.types <= self.fitting_types for comparison in self.comparisons)

    def check_types(self, present: Iterable[ValueType], labels: Sequence[str]) -> None:
        """Raise `ConditionError` if the condition fits none of the types that the property has on these labels."""
        types = sorted(set(present))
        if self.fitting_types.intersection(types):
            return
        if len(types) > 1 and self.operator == "<>" and not self._is_plain_number():
            return  # a property of mixed types has no one type to hold a text against
        names = " or ".join(_DESCRIPTIONS[value_type][0] for value_type in types)
        raise ConditionError(
            f"The {_either(labels)} property {quoted(self.property)} is {names}, so the condition {quoted(self)} "
            f"does not fit it. {_DESCRIPTIONS[types[0]][1]}"
        )

    def _typed_comparisons(self) -> list[Comparison]:
        """Return a `Comparison` for each way to read the condition's value: number, text, date and so on."""
        value, comparisons = self.value, []

        def add(types: Iterable[ValueType], form: Form, operand: float | str, digits: str | None = None) -> None:
            """Append a `Comparison` that reads property values of these `types` in `form`, against `operand`.

            `digits` is the exact text of a long integer, which decides where the two are equal as floats.
            """
            comparisons.append(Comparison(frozenset(types), form, operand, digits))

        if _NUMBER.fullmatch(value) and abs(float(value)) < float("inf"):
            types = [ValueType.NUMBER] if self.in_quotes else [ValueType.NUMBER, ValueType.NUMERIC_TEXT]
            # The texts of negative numbers sort the wrong way round.
            exact = _LONG_INTEGER.fullmatch(value) and (self._is_equality() or not value.startswith("-"))
            add(types, "number", float(value), value if exact else None)
        is_boolean = value.lower() in ("true", "false")
        if is_boolean:
            add([ValueType.BOOLEAN], "text", value.lower())
        if is_boolean and not self.in_quotes:
            add(STRINGS, "lower_text", value.lower())
        elif not self._is_plain_number():
            add(STRINGS, "text", value)
        elif self._is_equality():
            add([ValueType.TEXT], "text", value)
        if (seconds := instant(value)) is not None:
            add([ValueType.DATE], "instant", seconds)
        if (seconds := time_of_day(value)) is not None:
            add([ValueType.TIME], "time", seconds)
        if self._is_equality() and _DURATION_OR_POINT.match(value):
            add([ValueType.DURATION_OR_POINT], "text", value)
        return comparisons

    def _is_plain_number(self) -> bool:
        """Whether the value is a number that was written without quotes."""
        return not self.in_quotes and bool(_NUMBER.fullmatch(self.value))

    def _is_equality(self) -> bool:
        """Whether the operator is = or !=, as opposed to one that compares by order."""
        return self.operator in ("=", "<>")


def unknown_property(name: str, labels: Sequence[str], known: Iterable[str], hint: str = "") -> ConditionError:
    """Return the error for a `where` condition on the property `name`, which no node with `labels` has.

    The message offers the `known` properties of those nodes as choices, and ends with `hint`.
    """
    return ConditionError(f"{unknown(f'{_either(labels)} property', name, known)} {hint}".rstrip())


def _either(labels: Sequence[str]) -> str:
    """Join labels with "or", for a message."""
    return printable(" or ".join(labels))


def _holds_several(name: str, value: str, in_quotes: bool) -> bool:
    """Whether the value of a condition runs on into a second condition, as `1990, year<2000` does."""
    if in_quotes:
        # In `'Drama' and name='Heat'` the first and the last quote belong to different values.
        after_first_value = value[1:-1].partition(value[0])[2]
        return bool(_SECOND_CONDITION.search(after_first_value))
    if _NUMBER.fullmatch(name) and re.search("[<>]", value):  # 1990<=year<2000
        return True
    return not _URL.fullmatch(value) and bool(_SECOND_CONDITION.search(value))
