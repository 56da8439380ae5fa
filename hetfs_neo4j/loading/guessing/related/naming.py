"""What the names of tables and columns say: a table's label, and which table a column refers to."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .. import words

_ID_WORDS = {"id", "ids", "uuid", "guid", "uid", "key", "code", "ref", "fk", "pk", "sk"}
_NUMBER_WORDS = {"no", "nr", "num", "number"}  # these mark an id only at the end of a name, unlike in num_orders
_TABLE_FILLERS = {
    *("tbl", "table", "dim", "fact", "dataset", "data", "df", "export", "raw", "sheet", "csv"),
    *("basics", "master", "metadata"),
}
_PART_WORDS = {"part", "train", "test", "valid", "validation", "prior", "chunk"}
_IRREGULAR = {"people": "person", "children": "child", "statuses": "status", "shelves": "shelf", "news": "news"}

# Words that say in which role a row is meant, as in home_team.
ROLE_WORDS = {
    *(word for pair in words.EDGE_ENDS for word in pair),
    *("home", "away", "parent", "child", "billing", "shipping", "primary", "main", "original", "winning", "losing"),
}
_STAFF = {"employee", "staff", "worker", "salesperson", "user", "person"}
_PEOPLE = {"user", "person", "member", "customer", "account", "employee", "staff"}
# The ends of column names that refer to a table of another name, with the names that such a table has.
_TABLES_BY_ROLE = (
    ("reportto|reportsto|manager|mgr|supervisor|boss|rep|representative|salesperson|salesman|agent", _STAFF),
    ("author|owner|creator|editor|by|assignee|sender|recipient|receiver|buyer|seller|reviewer|host|guest", _PEOPLE),
    ("friend|follower|followee|followed|following|actor|director|writer", _PEOPLE),
    ("user|customer|client", {"user", "customer", "client"}),
    ("shipvia", {"shipper", "carrier"}),
    ("item", set(words.WORKS)),
    ("cited|citing|reference", {"paper", "article", "publication", "work", "patent"}),
)


class ColumnName(NamedTuple):
    """The parts of a column's name: `home_team_id` has the `subject` ["home", "team"] and the `id_word` "id"."""

    subject: list[str]
    id_word: str

    @property
    def joined(self) -> str:
        """The subject as one word, so that `MediaTypeId` and `mediatypeid` compare as equal."""
        return "".join(self.subject)


def singular(word: str) -> str:
    """Return the singular of a lower-case English noun."""
    return _IRREGULAR.get(word) or words.singular(word)


def parse_column_name(name: str) -> ColumnName:
    """Divide a column's name into the singular words that say what it is about, and the word that marks an id."""
    parts = [word for word in words.split_name(name) if not word.isdigit()]
    if len(parts) > 1 and len(parts[0]) == 1 and parts[0].isascii():
        del parts[0]  # the table's initial, as in o_orderkey
    if parts and (glued := re.fullmatch(r"(.{3,})(id|key|code|number|no)", parts[-1])):
        parts[-1:] = glued.groups()
    id_words = [word for word in parts if word in _ID_WORDS or (word in _NUMBER_WORDS and word == parts[-1])]
    return ColumnName([singular(word) for word in parts if word not in id_words], id_words[-1] if id_words else "")


def table_words(stems: Sequence[str]) -> list[list[str]]:
    """Return for each table's name the words that say what it holds: ["order", "items"] for `shop_order_items_2024`.

    Numbers, fillers such as "tbl", and a first word that most of the tables share are dropped.
    """
    split = [_split_keeping_accents(stem) for stem in stems]
    names = [
        [word for word in parts if not word.isdigit() and word not in _TABLE_FILLERS and word not in _PART_WORDS]
        or [word for word in parts if word in _PART_WORDS]
        for parts in split
    ]
    whole_names = {singular(name[0]) for name in names if len(name) == 1}
    for prefix, count in Counter(name[0] for name in names if len(name) > 1).items():
        is_a_thing = singular(prefix) in whole_names or singular(prefix) in words.NOUNS
        if count > max(len(names) / 2, 1) and not is_a_thing:
            names = [name[1:] if name[:1] == [prefix] else name for name in names]
    return names


def _split_keeping_accents(name: str) -> list[str]:
    """Split a name into lower-case words and numbers, keeping the accents that a label should show."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def as_noun(name_words: Sequence[str]) -> str:
    """Join a table's words as `ColumnName.joined` joins a column's, for comparing the two."""
    return "".join(map(singular, words.split_name(" ".join(name_words))))


def as_label(name_words: Sequence[str]) -> str:
    """Make a label from the words of a name: `OrderDetail` from ["order", "details"]."""
    *qualifiers, last = name_words or ["row"]
    label = "".join(word.title() for word in (*qualifiers, singular(last)))
    return f"My{label}" if label.lower().startswith("hetfs") else label


def as_type(name_words: Sequence[str]) -> str:
    """Make a relationship type from the words of a name: `ORDER_DETAIL` from ["order", "details"]."""
    return "_".join(_split_keeping_accents(as_label(name_words))).upper()


def nouns_for_role(column: ColumnName) -> set[str]:
    """Return the names of the tables that a column such as `ReportsTo` or `author_id` usually refers to."""
    return {noun for endings, nouns in _TABLES_BY_ROLE if re.search(f"({endings})$", column.joined) for noun in nouns}
