"""Naming the relationship types of several tables, so that no two columns give the same one between two labels."""

import re

from ...mapping import vocabulary
from .. import words
from . import naming
from .scanning import Reference, ScannedTable

# The types of the relationships in tables that are named for an act.
_TYPES_BY_TABLE = {
    **{"rating": "RATED", "review": "REVIEWED", "tag": "TAGGED", "purchase": "PURCHASED", "order": "ORDERED"},
    **{"like": "LIKED", "view": "VIEWED", "play": "PLAYED", "listen": "LISTENED", "follow": "FOLLOWS"},
    **{"edge": "LINKED_TO", "link": "LINKED_TO", "citation": "CITES", "row": "LINKED_TO", "friend": "FRIEND"},
}


class TypeNames:
    """The relationship types that have been given out so far."""

    def __init__(self) -> None:
        """Start with no types."""
        self._labels_by_type: dict[str, set[frozenset[str]]] = {}  # the pairs of labels that each type joins
        self._exclusive: set[str] = set()

    def claim(self, table: ScannedTable, candidates: list[str], start: str, end: str, *, is_exclusive: bool) -> str:
        """Return the first of the `candidates` that is not yet a type between the labels, or else a longer name.

        A type that `is_exclusive` is not shared with other labels either, since weights are set for a whole type.
        """
        labels = frozenset((start, end))
        taken = {type_ for type_, pairs in self._labels_by_type.items() if is_exclusive or labels in pairs}
        taken |= self._exclusive
        longer = vocabulary.unused_name(f"{naming.as_type(table.words)}_{candidates[0]}", taken)
        chosen = next((type_ for type_ in candidates if type_ not in taken), longer)
        self._labels_by_type.setdefault(chosen, set()).add(labels)
        if is_exclusive:
            self._exclusive.add(chosen)
        return chosen

    def for_join_table(self, table: ScannedTable, start: str, end: str, usual: str | None) -> tuple[str, bool]:
        """Choose the type of a join table's relationships, and whether they lead from the label `start` to `end`.

        That is the `usual` type, if any. Else it follows from the labels if the table is named after them, or is the
        table's own name.
        """
        own_name = _type_from_table_name(table, start, end)
        type_, is_forward = usual or own_name, True
        if table.noun in ((start + end).lower(), (end + start).lower()):
            type_, is_forward = vocabulary.choose_relationship(start, end, usual)
        return self.claim(table, [type_, own_name], start, end, is_exclusive=True), is_forward


def _type_from_table_name(table: ScannedTable, start: str, end: str) -> str:
    """Make a relationship type from the name of a table that joins the labels `start` and `end`.

    That is LIKES for `user_likes_movie`, RATED for `ratings` or `user_ratings`, and else the whole name.
    """
    between = re.fullmatch(rf"(?i){re.escape(start)}s?_(\w{{4,}}?)_?{re.escape(end)}s?", "_".join(table.words))
    if between:
        return between[1].upper()
    act = table.noun.removeprefix(start.lower()) or table.noun or "row"
    return _TYPES_BY_TABLE.get(act) or naming.as_type(table.words)


def type_for_role(reference: Reference) -> str | None:
    """Make a type such as REPORTS_TO or HAS_HOME_TEAM from a column's name. Return None if it only names its target."""
    name, target = naming.parse_column_name(reference.columns[0]), reference.target
    plain_names = {"", reference.label.lower()}
    if target:
        plain_names |= {target.noun, naming.as_noun(target.words[-1:]), naming.parse_column_name(target.key[0]).joined}
    if name.joined in plain_names or len(reference.columns) > 1:
        return None
    spelt = [word for word in words.split_name(reference.columns[0]) if word != name.id_word]
    is_verb = len(spelt) > 1 and spelt[-1] in ("to", "by", "via", "at", "in", "of", "from")
    return "_".join(spelt if is_verb else ["has", *spelt]).upper()
