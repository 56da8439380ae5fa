"""The profile of one column: what its name and its values show about it."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Literal

from ..mapping import items
from ..mapping.values import normalize_number
from ..mapping.vocabulary import GraphNames
from ..readers import Cell, Nested, Number
from ..readers.reshaping import is_marked, is_yes_or_no
from ..staging.keys import tidy_key
from . import lists, placeholders, words
from .fields import likeliest_key_field, sampled_objects

Kind = Literal["empty", "objects", "list", "integer", "boolean", "date", "url", "quantity", "number", "prose", "text"]
SampleRows = list[dict[str, Cell]]  # the filled cells of a table's first rows

TITLE_JOIN = " / "  # between the items of a list of titles that is stored as one text
NEARLY_UNIQUE = 0.9  # the distinct ratio from which a column tells rows apart
_KIND_PATTERNS: dict[Kind, re.Pattern[str]] = {
    "integer": re.compile(r"[-+]?[0-9]+(\.0)?"),
    "boolean": re.compile(r"(?i)true|false|yes|no|y|n"),
    "date": re.compile(
        r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\w{3,9}\.? \d{1,2},? \d{4}"
        r"|\d{1,2}[ -]\w{3,9}[ -]\d{2,4}|\d\d?:\d\d)\b.*|\d{4}-\d\d-\d\dT.*"
    ),
    "url": re.compile(r"(https?://|www\.)\S+|\S+\.(jpe?g|png|gif|webp)"),
    "quantity": re.compile(r"[$€£¥₹]\s?[\d.,]+\w?|[\d.,]+ ?(%|[$€£¥₹])|[\d.,]+ [^\W\d]{1,8}\.?"),
}
# Codes that only look like numbers: 007, +49301234, 1e5, 3., and ids of more digits than an integer holds.
_CODE = re.compile(r"[-−]?0[0-9]|\+|[-−]?[0-9]+[eE][0-9]|[-−]?[0-9]{19}|.*[.,]$")
_MAX_REMEMBERED_NUMBERS = 1000
_MAX_LATER_TEXTS = 20_000  # distinct cells below the sample, and as many again that hold a separator
_ANY_SEPARATOR = re.compile("[|;,/、，\n]")
_URL_LIST = re.compile(r"[|;]\s*https?://")


class ColumnProfile:
    """What one column holds.

    `add` updates the counts, which cover every row and take bounded memory. The properties below it are computed on
    demand from the table's sample, so they may be read only after the last `add`.
    """

    def __init__(self, name: str, sample: SampleRows) -> None:
        """Start with empty counts for the column `name`. `sample` holds the table's first rows, filled in later."""
        self.name = name
        self._sample = sample
        self.words = words.split_name(name) or [name]
        self.topic = words.topic_words(name)
        self.noun = words.known_noun(name)
        self.is_id = words.is_id(name)

        # What to look for. The table's profile sets these by the column's role, before the first `add`.
        self.may_hold_lists = False
        self.holds_keys = False
        self.placeholder_pattern: re.Pattern[str] | None = None
        self.graph_names: GraphNames | None = None  # limits the distinct values of a column of types or labels

        self.filled = 0  # cells that are neither empty nor a placeholder
        self.placeholders: Counter[str] = Counter()
        self.has_nested_data = False
        self.object_cells = 0
        self.cells_with: Counter[str] = Counter()  # by separator
        self.guarded_characters: set[str] = set()  # seen where they separate nothing, as the comma of "Tarn, Jr."
        self.has_untidy_keys = False
        self.varies_within_key = False  # tracked only where a link has a weight or a rank
        self.is_boolean = True
        self.number_count = 0
        self.has_zero = False
        self.negative_numbers: set[str] = set()  # at most two, which shows whether -1 is the only one
        self.later_texts: Counter[str] = Counter()  # of a link's cells and items below the sample
        self.first_non_number: tuple[int, str] | None = None  # with its line
        self.decimal_marks = {".", ","}  # those under which every value is a number
        self._fraction_marks: set[str] = set()  # those under which some value is no integer
        self._known_numbers: set[str] = set()  # a cache, so that common values are parsed once

    def add(self, cell: Cell, line: int) -> None:
        """Update the column's statistics with one non-empty cell, which is on this `line` of the file."""
        if isinstance(cell, list):
            self.filled += 1
            if isinstance(cell, Nested):
                self.has_nested_data = True
                self.object_cells += 1
            for text in filter(None, cell):
                if not self._count_if_placeholder(text):
                    self._add_value(text, line)
        elif cell.isdigit() and cell.isascii() and len(cell) < 19 and cell[0] != "0" and not self.graph_names:
            # A fast path for plain integers, which fill the largest tables.
            self.filled += 1
            self.number_count += 1
            self.is_boolean = False
        elif not self._count_if_placeholder(cell):
            self.filled += 1
            if self.may_hold_lists:
                self._count_separators(cell)
            self._add_value(cell, line)

    def remember(self, cell: Cell) -> None:
        """Count a cell from below the sample in `later_texts`, while there is room."""
        later = self.later_texts
        for text in (cell,) if isinstance(cell, str) else cell:
            if text.isdigit():
                continue
            has_room = len(later) < _MAX_LATER_TEXTS or text in later
            if has_room or (len(later) < 2 * _MAX_LATER_TEXTS and _ANY_SEPARATOR.search(text)):
                later[text] += 1

    def separators_in(self, cell: str) -> list[str]:
        """List which list separators (`|`, `;`, `,` or enclosing brackets) a cell holds."""
        return lists.separators_in(cell)

    def _count_if_placeholder(self, text: str) -> bool:
        """Return whether the text stands for a missing value, and count it if so."""
        pattern = self.placeholder_pattern
        if pattern and len(text) <= placeholders.MAX_LENGTH and pattern.fullmatch(text):
            self.placeholders[str(text)] += 1
            return True
        return False

    def _count_separators(self, cell: str) -> None:
        """Update the counts that show whether the column holds lists or written-out objects."""
        if cell[0] in "[{" and items.has_objects(cell):
            self.object_cells += 1
        separators = self.separators_in(cell)
        for separator in separators:
            self.cells_with[separator] += 1
        if self.holds_keys and separators != [items.BRACKETS] and ("," in cell or "(" in cell or "&" in cell):
            self.guarded_characters.update(*items.GUARDED.findall(cell))

    def _add_value(self, text: str, line: int) -> None:
        """Update what is known of the column's type with one value: a whole cell, or an item of a list."""
        if self.graph_names:
            self.graph_names.count(text)
        if self.holds_keys and not self.has_untidy_keys and not text.isascii():
            self.has_untidy_keys = tidy_key(text) != text
        self.is_boolean = self.is_boolean and text.lower() in ("true", "false")
        if self.first_non_number and text[0] not in "0123456789+-−.,":
            return  # one more text in a column that is known to hold some
        if text in self._known_numbers:
            self.number_count += 1
            return
        numbers = _numbers_by_decimal_mark(text)
        self.decimal_marks &= numbers.keys()
        if not numbers:
            self.first_non_number = self.first_non_number or (line, text)
            return
        self.number_count += 1
        self.has_zero |= 0 in numbers.values()
        if len(self.negative_numbers) < 2 and min(numbers.values()) < 0:
            self.negative_numbers.add(str(text))
        for mark, number in numbers.items():
            if not number.is_integer() or abs(number) > 2**62:
                self._fraction_marks.add(mark)
        if len(self._known_numbers) < _MAX_REMEMBERED_NUMBERS and not isinstance(text, Number):
            self._known_numbers.add(text)

    def property_type(self, decimal_mark: str | None) -> str:
        """Return the narrowest of boolean, integer, float and text that holds every value of the column."""
        if self.is_boolean:
            return "boolean"
        marks = self.decimal_marks & set(decimal_mark or ".,")
        if not marks:
            return "text"
        return "float" if marks & self._fraction_marks else "integer"

    @property
    def sample_size(self) -> int:
        """Return the number of sampled rows, including those in which this column is empty."""
        return len(self._sample)

    @cached_property
    def wraps_titles(self) -> bool:
        """Whether the column is named like a title, and gives nearly every one as a list of one, as Crossref does."""
        cells = [row[self.name] for row in self._sample if self.name in row] if self.words[-1] == "title" else []
        singles = sum(type(cell) is list and len(cell) == 1 for cell in cells)
        return singles > 0 and singles >= 0.9 * len(cells) and not self.has_nested_data

    @cached_property
    def cells(self) -> list[Cell]:
        """The column's cell in each sampled row, with "" for an empty one and for `\\N` and the like."""
        cells = [row.get(self.name, "") for row in self._sample]
        if self.wraps_titles:
            cells = [TITLE_JOIN.join(cell) if isinstance(cell, list) else cell for cell in cells]
        return ["" if isinstance(cell, str) and placeholders.IN_ANY_COLUMN.fullmatch(cell) else cell for cell in cells]

    @cached_property
    def texts(self) -> Counter[str]:
        """How often each value occurs in the sample, not counting cells that the source gives as lists."""
        return Counter(cell for cell in self.cells if cell and isinstance(cell, str))

    @property
    def distinct_ratio(self) -> float:
        """The number of distinct values in the sample, divided by its number of rows."""
        return len(self.texts) / self.sample_size

    @cached_property
    def kind(self) -> Kind:
        """The kind of value, such as "integer" or "date", that the sample holds, allowing a tenth of exceptions."""
        filled = [cell for cell in self.cells if cell]
        step = max(len(filled) // 500, 1)
        cells = [cell for cell in filled if cell != "[]"][::step]
        if not cells:
            return "empty"
        if sum(map(items.has_objects, cells)) > len(cells) / 2:
            return "objects"
        if any(isinstance(cell, list) for cell in cells):
            return "list"
        texts = [text for text in map(str, cells) if not placeholders.IN_NUMBERS.fullmatch(text)] or [""]
        if any(map(_URL_LIST.search, texts)):
            return "text"
        for kind, pattern in _KIND_PATTERNS.items():
            if sum(bool(pattern.fullmatch(text)) for text in texts) >= 0.9 * len(texts):
                return kind
        if sum(bool(as_number(text)) for text in texts) >= 0.9 * len(texts):
            return "number"
        return "prose" if sum(text.count(" ") for text in texts) >= 12 * len(texts) else "text"

    @cached_property
    def numbers(self) -> list[float]:
        """The sampled values that are numbers."""
        return [float(number) for number in map(as_number, self.texts.elements()) if number]

    @cached_property
    def key_field(self) -> str | None:
        """The field that identifies the column's objects. None if it holds none, or they have no name or id."""
        return likeliest_key_field(sampled_objects(self.cells), self.noun) if self.kind == "objects" else None

    @cached_property
    def says_yes_or_no(self) -> bool:
        """Whether the sample holds both yes and no (1 and 0, 1 and -1, `true` and `false`), and no other number."""
        answers = {text for text in self.texts if is_yes_or_no(text) or text == "-1"}
        others = self.texts.keys() - answers
        if any(map(as_number, others)) or sum(self.texts[text] for text in others) > 0.1 * self.texts.total():
            return False
        is_rating_scale = {"-1", "0", "1"} <= answers
        return not is_rating_scale and {is_marked(text, self.name) for text in answers} == {True, False}

    @property
    def marks_unrated(self) -> bool:
        """Whether the column holds ratings, and its only negative number is -1 (or -99 and the like) for "unrated"."""
        is_marker = [bool(placeholders.NEGATIVE_MARKER.fullmatch(text)) for text in self.negative_numbers]
        is_rating = self.name_has(["rating", "score", "star", "overall"])
        return is_marker == [True] and is_rating and max(self.numbers, default=0) > 1

    @cached_property
    def list_format(self) -> lists.ListFormat:
        """The separator, if any, at which the column's text cells seem to divide into list items."""
        if self.kind in ("objects", "list"):
            return lists.ListFormat()
        return lists.guess_list_format(self.texts, self.cells_with, self.filled)

    @property
    def holds_lists(self) -> bool:
        """Return whether the cells hold lists, objects, or text that a separator divides into items."""
        return self.kind in ("objects", "list") or bool(self.list_format.separator)

    @cached_property
    def rows_per_item(self) -> Counter[str]:
        """The number of sampled rows that hold each value or list item, not counting markers such as "N/A"."""
        counts = Counter(item for cell in self.cells if cell for item in set(self._items_in(cell)) if item)
        return Counter({item: count for item, count in counts.items() if not self._is_missing(item)})

    def _is_missing(self, item: str) -> bool:
        """Return whether a value or list item is a marker such as "N/A", or a -1 among names or ids."""
        return bool(placeholders.IN_LINKS.fullmatch(item)) or item in self.negative_markers

    @property
    def negative_markers(self) -> set[str]:
        """The number such as -1 that stands for "none" in a column of names or ids, as a set of one or none."""
        if len(self.negative_numbers) != 1 or not (self.is_id or self._is_words_but_for_negatives):
            return set()
        return set(filter(placeholders.NEGATIVE_MARKER.fullmatch, self.negative_numbers))

    @cached_property
    def _is_words_but_for_negatives(self) -> bool:
        """Whether most of the sample's distinct values, other than negative numbers, are not numbers."""
        others = self.texts.keys() - self.negative_numbers
        return sum(not as_number(text) for text in others) > len(others) / 2

    def _items_in(self, cell: Cell) -> list[str]:
        """List the node keys in one cell: its list items, its objects' key fields, or else the whole cell."""
        if self.kind == "objects":
            if not self.key_field:
                return []
            return items.field_of(items.objects(cell) or (), self.key_field) or []
        if isinstance(cell, list):
            return [] if isinstance(cell, Nested) else cell
        separator, keep, _ = self.list_format
        return items.splitter(separator, True, keep)(cell) if separator else [cell]

    @property
    def could_be_key(self) -> bool:
        """Whether each cell could be the key of one node, and is not a count, a date or the like."""
        if self.kind == "integer":
            # Integers under "author" are ids, but under "authors" or "star" they are counts.
            if self.is_id or (self.noun in self.words and self.noun != "star"):
                return True
            return not self.noun and not self.name_has({*words.TRAITS, *words.RANKS})
        return self.kind in ("text", "prose", "url") or (self.kind != "empty" and self.is_id and not self.holds_lists)

    @property
    def holds_codes(self) -> bool:
        """Whether every sampled value is one word with a digit in it, such as `tt0078748`."""
        return self.kind == "text" and all(re.fullmatch(r"[\w:.-]*\d[\w:.-]*", text) for text in self.texts)

    def name_has(self, any_of: Iterable[str]) -> bool:
        """Return whether the column's name contains any of these words, in the singular or the plural."""
        return not {*self.words, *map(words.singular, self.words)}.isdisjoint(any_of)

    def overlap(self, other: "ColumnProfile") -> float:
        """Return the share of distinct values that two columns have in common, out of the column with fewer."""
        return len(self.texts.keys() & other.texts.keys()) / max(min(len(self.texts), len(other.texts)), 1)

    def determines(self, other: "ColumnProfile") -> bool:
        """Return whether sampled rows with the same value here also agree in the other column, with 2% of slack."""
        pairs = {
            (cell, repr(other_cell))
            for cell, other_cell in zip(self.cells, other.cells, strict=True)
            if cell and isinstance(cell, str)
        }
        return len(pairs) <= 1.02 * len(self.texts)


def as_number(text: str) -> str | None:
    """Rewrite a number with a decimal point or comma in the form that `float` reads. Return None for other text."""
    return normalize_number(text, ".") or normalize_number(text, ",")


def _numbers_by_decimal_mark(text: str) -> dict[str, float]:
    """Return the text's value under each decimal mark that makes it a finite number. A code such as 007 has none."""
    if len(text) >= 40 or not text[-1].isdigit():
        return {}
    if _CODE.match(text):
        is_typed_fraction = isinstance(text, Number) and not text.lstrip("-").isdigit()
        if not is_typed_fraction:
            return {}
    numbers = {mark: float(number) for mark in ".," if (number := normalize_number(text, mark))}
    return {mark: number for mark, number in numbers.items() if abs(number) != float("inf")}
