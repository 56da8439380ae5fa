"""One pass over a table, to learn what its columns hold."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, pairwise

from ...support.text import quoted
from ..mapping.items import BRACKETS, GUARDED, has_objects
from ..mapping.values import reading
from ..mapping.vocabulary import TOTAL, Names
from ..readers import Cell, Nested, Number, Row
from ..readers.rows import positions
from ..staging.keys import tidy
from . import placeholders
from .flags import Wanted
from .lists import plain_marks

SAMPLE = 10_000  # rows that guesses are made from
_SAMPLE_SIZE = 8_000_000  # and characters
# Codes that only look like numbers: 007, +49301234, 1e5, 3., and ids of more digits than an integer holds.
_CODE = re.compile(r"[-−]?0[0-9]|\+|[-−]?[0-9]+[eE][0-9]|[-−]?[0-9]{19}|.*[.,]$")
_SEMICOLON = re.compile(r"(?<!&amp)(?<!&quot)(?<!&#39);")  # as release 0.1.0 counted them


class Sample(list[dict[str, Cell]]):
    """The filled cells of a table's first rows."""

    size = 0

    @property
    def is_full(self) -> bool:
        return len(self) >= SAMPLE or self.size >= _SAMPLE_SIZE

    def add(self, cells: dict[str, Cell]) -> None:
        self.append(cells)
        self.size += sum(len(str(cell.data if isinstance(cell, Nested) else cell)) for cell in cells.values())

    def texts(self, columns: Iterable[str]) -> Counter[str]:
        return Counter(cell for column in columns for row in self if isinstance(cell := row.get(column), str))


@dataclass
class Profile:
    """What one column holds."""

    linked: bool = False
    keyed: bool = False  # whether its values are keys
    missing: re.Pattern[str] | None = None  # what stands for no value
    names: Names | None = None  # of a column that gives types or labels
    filled: int = 0
    nested: bool = False
    objects: int = 0  # cells
    boolean: bool = True
    numbers: int = 0
    first_text: tuple[int, str] | None = None  # the first value that is no number, with its line
    marks: set[str] = field(default_factory=lambda: {".", ","})  # the decimal marks that make every value a number
    fractions: set[str] = field(default_factory=set)  # those that make some value a fraction
    zero: bool = False
    separators: Counter[str] = field(default_factory=Counter)  # how many cells hold each
    semicolons: int = 0  # cells, by the earlier count
    guarded: set[str] = field(default_factory=set)  # the characters that stand where they divide nothing
    placeholders: Counter[str] = field(default_factory=Counter)
    untidy: bool = False
    varies: bool = False  # between rows of one key
    _numbers: set[str] = field(default_factory=set)  # some that have been looked at

    def add(self, cell: Cell, line: int) -> None:
        if isinstance(cell, list):
            self.filled += 1
            self.nested |= isinstance(cell, Nested)
            self.objects += isinstance(cell, Nested)
            for text in filter(None, cell):
                if not self._is_missing(text):
                    self._add_value(text, line)
        elif cell.isdigit() and cell.isascii() and len(cell) < 19 and cell[0] != "0" and not self.names:
            self.filled += 1
            self.numbers += 1
            self.boolean = False
        elif not self._is_missing(cell):
            self.filled += 1
            if self.linked:
                self._add_list(cell)
            self._add_value(cell, line)

    def _is_missing(self, text: str) -> bool:
        if self.missing and len(text) <= placeholders.LONGEST and self.missing.fullmatch(text):
            self.placeholders[str(text)] += 1
            return True
        return False

    def _add_list(self, cell: str) -> None:
        if cell[0] in "[{" and has_objects(cell):
            self.objects += 1
        for mark in (marks := plain_marks(cell)):
            self.separators[mark] += 1
        if marks != [BRACKETS]:
            self.semicolons += ";" in cell and bool(_SEMICOLON.search(cell))
            if "," in cell or "(" in cell or "&" in cell:
                self.guarded.update(*GUARDED.findall(cell))

    def _add_value(self, text: str, line: int) -> None:
        if self.names:
            self.names.count(text)
        if self.keyed and not self.untidy and not text.isascii():
            self.untidy = tidy(text) != text
        self.boolean = self.boolean and text.lower() in ("true", "false")
        if self.first_text and text[0] not in "0123456789+-−.,":  # one more text
            return
        if text in self._numbers:
            self.numbers += 1
            return
        plain = len(text) < 40 and text[-1].isdigit() and not (_CODE.match(text) and not _is_fraction(text))
        readings = {mark: float(found) for mark in ".," if (found := reading(text, mark))} if plain else {}
        if readings := {mark: number for mark, number in readings.items() if abs(number) != float("inf")}:
            self.fractions.update(m for m, number in readings.items() if not number.is_integer() or abs(number) > 2**62)
            self.zero |= 0 in readings.values()
            self.numbers += 1
            self._numbers.update([text] if len(self._numbers) < 1000 and not isinstance(text, Number) else [])
        elif not self.first_text:
            self.first_text = line, text
        self.marks &= readings.keys()


def _is_fraction(text: str) -> bool:
    """Whether the source types it as a number, and it is no long id."""
    return isinstance(text, Number) and not text.lstrip("-").isdigit()


@dataclass
class Survey:
    columns: dict[str, Profile] = field(default_factory=dict)
    sample: Sample = field(default_factory=Sample)
    commas_likely: bool = False
    total: str | None = None  # the key of a last row that only sums up the others
    odd_quotes: bool = False
    first_bad: Row | None = None

    def named(self, column: str) -> str:
        """The table's own spelling of a column that it is known to have."""
        header = list(self.columns)
        return header[positions(column, header)[0]]

    def decimal(self) -> str | None:
        """The decimal mark, if the numbers give it away."""
        shown = {next(iter(column.marks)) for column in self.columns.values() if len(column.marks) == 1}
        return ("," if self.commas_likely else ".") if len(shown) > 1 else next(iter(shown), None)


def survey(rows: Iterable[Row], wanted: Wanted, *, keep_placeholders: bool) -> Survey:
    """A row with no key, such as one of units, is not loaded, so it has no say in what a column holds."""
    found = Survey()
    key, compare = wanted.node.columns, bool(wanted.weighing)
    in_key: list[list[str]] = [[] for _ in key]  # each key column as the table spells it
    first: dict[int, dict[str, int]] = {}
    totals, sampling = 0, True
    for row, following in pairwise(chain(rows, [None])):
        assert row
        if row.problem or row.mended:
            found.odd_quotes |= row.mended or row.problem.startswith("a quoted value")
            if row.problem:
                found.first_bad = found.first_bad or row
                continue
        found.commas_likely = row.commas_likely
        for name in () if row.cells.keys() <= found.columns.keys() else row.cells:
            if name not in found.columns:
                found.columns[name] = _profile(name, wanted, keep_placeholders)
                for column, spellings in zip(key, in_key, strict=True):
                    spellings += [name] if positions(column, [name]) else []
        parts = [next(filter(None, map(row.cells.get, spellings)), "") for spellings in in_key]
        filled = {name: cell for name, cell in row.cells.items() if cell}
        sums_up = TOTAL.fullmatch(str(parts[0]))
        totals += bool(sums_up)
        if (
            sums_up
            and totals == 1
            and not following
            and wanted.links
            and not any(found.columns[n].linked for n in filled)
        ):
            found.total = str(parts[0])
        elif parts[0]:
            if sampling:
                found.sample.add(filled)
                sampling = not found.sample.is_full
            seen = first.setdefault(hash(repr(parts)), {}) if compare else None
            for name, cell in filled.items():
                profile = found.columns[name]
                profile.add(cell, row.line)
                if seen is not None and not profile.varies:
                    profile.varies = seen.setdefault(name, digest := hash(repr(cell))) != digest
    return found


def _profile(name: str, wanted: Wanted, keep_placeholders: bool) -> Profile:
    def among(columns: Iterable[str]) -> bool:
        return any(positions(column, [name]) for column in columns)

    profile = Profile(linked=among(wanted.linked), keyed=among([*wanted.linked, *wanted.node.columns]))
    if among(wanted.naming):
        profile.names = Names("type" if among(wanted.types.values()) else "label", f"The column {quoted(name)}")
    if among(wanted.weighing):
        profile.missing = placeholders.OF_WEIGHTS
    elif not keep_placeholders:
        # A link to the row's own label names what the key names, and a film may be called Unknown.
        others = [column for link in wanted.links if link.label != wanted.node.label for column in link.columns]
        profile.missing = placeholders.OF_LINKS if among(others) else placeholders.OF_PROGRAMS
    return profile
