"""The types of query options: how a value is checked, and how it is written as a flag or an HTTP parameter."""

import math
from array import array
from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ..errors import HetFSError
from ..support.text import quoted, unknown
from .checks import boolean, node_list, non_negative_number, optional_text, seconds, whole_number
from .filters import Condition, ConditionError

Paths = str | Iterable[str] | Mapping[str, float] | None


@dataclass(frozen=True)
class Option:
    """The declaration of one query option. This base class takes any value; its subclasses check theirs.

    Attributes:
        help: One or two sentences, for `--help` and the OpenAPI document.
        default: The value that holds when neither the caller nor a profile gives one.
        name: The keyword in Python. A field of a TypedDict gets it from the field's name.
        spelling: The name of the flag and the HTTP parameter, if it differs from the keyword.
        short: A flag of one letter, such as "-k".
        in_plan: Whether the engines read it, as a field of `Options`.
        remote: Whether a server offers it to its clients.
        remote_most: A server's limit on the value, or on the length of a list.
    """

    text_type: ClassVar[Any] = str  # the type to which the CLI and the server parse the user's text

    help: str
    default: Any = None
    _: KW_ONLY
    name: str = ""
    spelling: str = ""
    short: str = ""
    in_plan: bool = True
    remote: bool = True
    remote_most: int | None = None

    @property
    def parameter(self) -> str:
        """The name of the HTTP parameter, such as `min_score`."""
        return self.spelling or self.name

    @property
    def flag(self) -> str:
        """The long flag on the command line, such as `--min-score`."""
        return "--" + self.parameter.replace("_", "-")

    @property
    def text_default(self) -> Any:
        """Return the default value of this option's flag and HTTP parameter, which is None for a list."""
        return None if self.text_type == list[str] else self.default

    def check(self, value: Any) -> Any:
        """Check a value that was given in Python, and return it in the form that the engines use."""
        return value

    def from_text(self, value: Any, written_as: str) -> Any:
        """Turn the parsed value of a flag or HTTP parameter into the value of the Python keyword argument.

        `written_as` is the flag or parameter as the user spells it, for error messages.
        """
        return value


@dataclass(frozen=True)
class SwitchOption(Option):
    """True or False. If it is on by default, its flag turns it off, as `--unweighted` does.

    `opposite` is a second flag with the reverse effect, for a switch that a profile may have set.
    """

    text_type = bool

    default: bool = False
    opposite: str = ""

    @property
    def text_default(self) -> bool:
        """Return False: a switch's flag is off until it is given, even if the option is on by default."""
        return False

    def check(self, value: Any) -> bool:
        """Return the value as a bool. Raise `HetFSError` unless it is True, False, 1, 0 or None (as False)."""
        return boolean(self.name, value)

    def from_text(self, value: Any, written_as: str) -> bool:
        """Turn a flag's value into the option's value, inverting it for an option that is on by default."""
        return not value if self.default else bool(value)


@dataclass(frozen=True)
class IntegerOption(Option):
    """A whole number from `least` to `most`."""

    text_type = int

    least: int = 1
    most: int | None = None

    def check(self, value: Any) -> int:
        """Return the value as an int. Raise `HetFSError` unless it is a whole number from `least` to `most`."""
        return whole_number(self.name, value, self.most, self.least)


class CountOption(IntegerOption):
    """A number of rows. It may be any size, and is capped at what the engines' 32-bit integers hold."""

    def check(self, value: Any) -> int:
        """Check a number of rows as any whole-number option, and cap it at the largest 32-bit integer."""
        return min(super().check(value), 2**31 - 1)


class NumberOption(Option):
    """A finite number of at least 0."""

    text_type = float

    def check(self, value: Any) -> float:
        """Return the value as a float. Raise `HetFSError` unless it is finite and at least 0."""
        return non_negative_number(self.name, value)


class FractionOption(NumberOption):
    """A number above 0 and at most 1."""

    def check(self, value: Any) -> float:
        """Return the value as a float. Raise `HetFSError` unless it is above 0 and at most 1."""
        fraction = super().check(value)
        if not 0 < fraction <= 1:
            raise HetFSError(f"{self.name} has to be above 0 and at most 1, not {quoted(value)}.")
        return fraction


class SecondsOption(Option):
    """A positive number of seconds."""

    text_type = float

    def check(self, value: Any) -> float | None:
        return seconds(self.name, value)


class TextOption(Option):
    """A string, such as a label. An empty flag or HTTP parameter counts as not given."""

    def check(self, value: Any) -> str | None:
        return optional_text(self.name, value)

    def from_text(self, value: Any, written_as: str) -> Any:
        """Return the text of a flag or HTTP parameter, or None if it is empty."""
        return value or None


@dataclass(frozen=True)
class ChoiceOption(Option):
    """One of a few words, in upper or lower case."""

    choices: tuple[str, ...] = ()

    def check(self, value: Any) -> str:
        """Return the value in lower case. Raise `HetFSError` unless that is one of `choices`."""
        if not isinstance(value, str) or value.lower() not in self.choices:
            raise HetFSError(unknown(self.name, str(value), self.choices))
        return value.lower()


class NodesOption(Option):
    """One node or several, without weights."""

    text_type = list[str]

    def check(self, value: Any) -> list[Any]:
        """Check an argument that names one node or several, without weights, and return them as a list."""
        return node_list(self.name, value)


class ConditionsOption(Option):
    """One condition such as "year>=2000", or several."""

    text_type = list[str]

    def check(self, value: Any) -> tuple[Condition, ...]:
        """Parse one condition or several, such as "year>=2000", and return them as a tuple."""
        is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
        texts = list(value) if is_list else [value]
        for text in texts:
            if not isinstance(text, str):
                raise ConditionError(
                    f'Cannot read the condition {quoted(text)}. {self.name} takes text, as in "year>=2000".'
                )
        return tuple(map(Condition.parse, texts))


class TypeWeightsOption(Option):
    """A mapping of relationship types to numbers, written as `DIRECTED=0.5` outside Python."""

    text_type = list[str]

    def check(self, value: Any) -> tuple[tuple[str, float], ...]:
        """Check a mapping of relationship types to numbers of at least 0, and return (type, number) pairs."""
        if not isinstance(value, Mapping) or not all(isinstance(kind, str) for kind in value):
            raise HetFSError(f'{self.name} maps relationship types to numbers, as in {{"DIRECTED": 0.5}}.')
        return tuple(
            (kind, non_negative_number(f"The {self.name} of {quoted(kind)}", weight)) for kind, weight in value.items()
        )

    def from_text(self, value: Any, written_as: str) -> dict[str, float]:
        """Parse texts such as `DIRECTED=0.5` into a dict, and refuse two different values for one type."""
        weights: dict[str, float] = {}
        for item in value:
            kind, weight = parse_weight(written_as, item)
            if weights.setdefault(kind, weight) != weight:
                raise HetFSError(f"{written_as} gives {quoted(kind)} two different values. Give it one.")
        return weights


class VectorOption(Option):
    """A list or array of numbers, written as `0.1,-0.2` or `[0.1, -0.2]` outside Python."""

    def check(self, value: Any) -> list[float]:
        """Return the value as a list of floats. Raise `HetFSError` unless they are finite and not all 0."""
        try:
            numbers = array("d", iter(value)) if not isinstance(value, bytes | Mapping | Set) else array("d")
        except (TypeError, OverflowError):
            numbers = array("d")
        if not 0 < math.hypot(*numbers) < math.inf:
            raise HetFSError(f"{self.name} has to be a list of finite numbers that are not all 0, not {quoted(value)}.")
        return numbers.tolist()

    def from_text(self, value: Any, written_as: str) -> list[float]:
        """Parse numbers that are separated by commas or spaces, and may stand in square brackets."""
        try:
            return [float(number) for number in value.strip().strip("[]").replace(",", " ").split()]
        except ValueError:
            raise HetFSError(f"{written_as} takes numbers, as in 0.1,-0.2,0.7, not {quoted(value)}.") from None


class PathsOption(Option):
    """One meta-path, several, or a mapping of them to weights, written as `MDM=0.5` outside Python."""

    text_type = list[str]

    def check(self, value: Any) -> list[tuple[str, float]]:
        """Check one meta-path, a list of them or a mapping to weights, and return (path, weight) pairs."""
        return weighted_paths(value)

    def from_text(self, value: Any, written_as: str) -> dict[str, float] | None:
        """Parse texts such as `MAM` and `MDM=0.5` into a dict of paths to weights, or None if there are none."""
        return path_weights(value, written_as) or None


def weighted_paths(paths: Paths) -> list[tuple[str, float]]:
    """Check the argument `paths` (one path, a list, or a mapping to weights), and return (path, weight) pairs."""
    pairs: list[tuple[Any, Any]]
    if isinstance(paths, Mapping):
        pairs = list(paths.items())
    elif isinstance(paths, Iterable) and not isinstance(paths, str | bytes):
        pairs = [(path, 1.0) for path in paths]
    else:
        pairs = [(paths, 1.0)]
    if not pairs:
        raise HetFSError("The list of paths is empty. Name a path, or leave it out to search along every relation.")
    for path, _ in pairs:
        if not isinstance(path, str):
            raise HetFSError(f'A path is text such as "MAM", not {quoted(path)}. paths takes one or several.')
    return [(path, non_negative_number(f"The weight of the path {quoted(path)}", weight)) for path, weight in pairs]


def path_weights(items: Iterable[str], flag: str = "-p") -> dict[str, float]:
    """Parse texts such as `MAM` and `MDM=0.5` into a mapping of paths to weights. A repeated path's weights add up."""
    paths: dict[str, float] = {}
    for item in items:
        has_weight = "=" in item.rpartition("`")[2]  # an equals sign between backticks is part of a name
        path, weight = parse_weight(flag, item) if has_weight else (item, 1.0)
        paths[path] = paths.get(path, 0.0) + weight
    return paths


def parse_weight(flag: str, item: str) -> tuple[str, float]:
    """Parse `NAME=0.5` into the name and a weight of at least 0. An error names `flag`."""
    name, _, number = item.rpartition("=")
    try:
        if name and 0 <= float(number) < math.inf:
            return name.strip(), float(number)
    except ValueError:
        pass
    raise HetFSError(f"{flag} {quoted(item)} needs a name, an equals sign and a weight of at least 0, such as 0.5.")
