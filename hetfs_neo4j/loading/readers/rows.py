"""The row type, the size limit and the matching of column names, which all readers share."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import HetFSError
from ...support.text import fold, printable

MAX_CHARACTERS = 16_000_000  # characters in one line, cell or JSON object
LARGEST_DOCUMENT = 500_000_000  # characters in a file that is parsed at once: XML, or a single JSON object

Cell = str | list[str]
NOT_FLAT = "holds nested data. Load a value or a list of values, or name the field to take from its objects."


class Nested(list[str]):
    """A cell that no property can hold, such as a list of objects."""

    def __init__(self, data: object) -> None:
        """Create a cell that shows as "(nested data)" and keeps the original value in `data`."""
        super().__init__(["(nested data)"])
        self.data = data


class Gathered(list[str]):
    """The names of the columns that a row of a matrix marks. `data` has an object with the name and value of each."""

    def __init__(self, values: dict[str, str]) -> None:
        """Create the cell from the values of the marked columns, by their names."""
        super().__init__(values)
        self.data = [{"name": name, "value": value} for name, value in values.items()]


class Number(str):
    """The text of a value that its source stores as a number, so its point is never a thousands separator."""


class Row(NamedTuple):
    """One record of a table, as every reader yields it."""

    line: int
    cells: dict[str, Cell]  # by the mapping's column names; trimmed, and "" where there is no value
    whole: object  # everything in the row; identical rows have the same repr
    commas_likely: bool = False  # whether the source is of a kind that often has decimal commas
    problem: str = ""  # why the row cannot be read, in which case it has no cells
    mended: bool = False  # whether its quotes broke the rules of CSV and had to be repaired
    bad_quotes: bool = False  # whether `problem` is a quote that does not close


def bad_row(line: int, problem: str) -> Row:
    """Return a row with no cells, which only reports why its line cannot be read."""
    return Row(line, {}, None, problem=problem)


def line_error(file: str, line: int, problem: str) -> HetFSError:
    """Build the error for a problem at one line of a file."""
    return HetFSError(f"{printable(file)}, line {line}: {printable(problem)}")


def positions(name: str, header: Sequence[str]) -> list[int]:
    """Return the positions of a column in a header: by exact name, else ignoring case, accents and separators."""
    exact = [i for i, given in enumerate(header) if given.strip() == name]
    plain = _comparable(name)
    return exact or [i for i, given in enumerate(header) if plain and _comparable(given) == plain]


def _comparable(name: str) -> str:
    """Return a column name without case, accents, spaces, underscores or hyphens."""
    return re.sub(r"[\s_\ufeff-]", "", fold(name))
