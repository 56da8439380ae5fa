"""The names that relationship types, labels and properties get when the user gives none."""

import re
import unicodedata
from collections.abc import Callable, Container

from ...errors import HetFSError
from ...support.text import quoted
from ..spec import LONGEST_NAME, MOST_NAMES, graph_name
from ..staging.keys import tidy_key

_TYPES_FROM_MAKERS = {"Actor": "ACTED_IN", "Director": "DIRECTED", "Author": "WROTE"}  # these point at the work
_TYPES_TO_TOPICS = {"Genre": "IN_GENRE", "Keyword": "HAS_KEYWORD", "Venue": "PUBLISHED_IN", "Tag": "TAGGED"}
_TYPES_BETWEEN = {("User", "Artist"): "LISTENED", ("User", "User"): "FRIEND", ("Paper", "Paper"): "CITES"}
_WORKS = {"Movie", "Paper"}
KNOWN_LABELS = {*_TYPES_FROM_MAKERS, *_TYPES_TO_TOPICS, *_WORKS, "User", "Artist", "Person"}
# What a spreadsheet's closing row of sums is called.
TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|totale|totaal|итого|合计|合計):?", re.IGNORECASE)


def choose_relationship(row_label: str, linked_label: str, given_type: str | None) -> tuple[str, bool]:
    """Choose the type and direction of the relationship between a row's node and a node that it names.

    The type is `given_type`, or else follows from the two labels, as ACTED_IN does from Actor. The second result is
    True if the relationship starts at the row's node.
    """
    row_is_maker = row_label in _TYPES_FROM_MAKERS
    linked_is_maker = linked_label in _TYPES_FROM_MAKERS
    if given_type:
        return given_type, row_is_maker or not (linked_is_maker or given_type in _TYPES_FROM_MAKERS.values())
    if (row_label, linked_label) in _TYPES_BETWEEN:
        return _TYPES_BETWEEN[row_label, linked_label], True
    if (linked_label, row_label) in _TYPES_BETWEEN:
        return _TYPES_BETWEEN[linked_label, row_label], False
    if linked_is_maker and not row_is_maker:
        return _TYPES_FROM_MAKERS[linked_label], False
    if linked_label in _TYPES_TO_TOPICS:
        return _TYPES_TO_TOPICS[linked_label], True
    if linked_label in _WORKS and row_is_maker:
        return _TYPES_FROM_MAKERS[row_label], True
    if linked_label in _WORKS and row_label in _TYPES_TO_TOPICS:
        return _TYPES_TO_TOPICS[row_label], False
    return derived_type(linked_label), True


def derived_type(name: str) -> str:
    """Make a relationship type from a label or a column's name: `HAS_RECORD_LABEL` from `RecordLabel`."""
    return "HAS_" + property_name(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)).upper()


def property_name(column: str) -> str:
    """Make a property name from a column's name: `release_year` from `Release Year`."""
    text = unicodedata.normalize("NFC", column).lower()
    words = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text).split()
    return "_".join(words) or column


def unused_name(name: str, taken: Container[str]) -> str:
    """Append underscores to a name until it is not among the taken ones."""
    while name in taken:
        name += "_"
    return name


def type_name(text: str) -> str:
    """Make a relationship type from a cell: `LOCATED_IN` from `located in`, `locatedIn` or `/located/in`.

    Other signs stay, as they may be all that tells two types apart.
    """
    separated = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", text.strip("/_ ") or text)
    return re.sub(r"(?<=\w)[\s_/.-]+(?=\w)", "_", separated).upper()


class TooManyNames(HetFSError):
    """A column has more different values than there may be labels or relationship types."""


class GraphNames:
    """Turns the values of one column or attribute into labels or relationship types, and limits their number."""

    def __init__(self, kind: str, where: str, spell: Callable[[str], str] = str) -> None:
        """Set up the conversion of values to names of one `kind`, which is "label" or "type".

        `where` is what messages call the column, and `spell` rewrites a value as a name.
        """
        self._kind = kind
        self._where = where
        self._spell = spell
        self._names_by_text: dict[str, str] = {}  # "" for a value that was only counted

    def __call__(self, text: str) -> str:
        """Return the label or type for a value. Raise ValueError if the value cannot be one."""
        if not self._names_by_text.get(text):
            self.count(text)
            if len(text) > LONGEST_NAME:
                raise ValueError(
                    f"{quoted(text)} is too long for a {self._kind}, which has at most {LONGEST_NAME} characters."
                )
            self._names_by_text[text] = graph_name(self._spell(tidy_key(str(text)) or text))
        return self._names_by_text[text]

    def count(self, text: str) -> None:
        """Record a value of the column, and raise TooManyNames if that makes too many distinct labels or types."""
        self._names_by_text.setdefault(text, "")
        if len(self._names_by_text) > MOST_NAMES:
            raise TooManyNames(
                f"{self._where} holds more than {MOST_NAMES:,} different values, which is too many {self._kind}s. "
                "Check that it is the right one, or load it as a property."
            )
