"""What a sample shows of one column."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

from ...errors import HetFSError
from ..mapping import items
from ..mapping.values import reading
from ..readers import Cell, Nested
from . import lists, placeholders, words
from .linking import field_in
from .survey import Sample

UNIQUE = 0.9  # the variety of a column that tells rows apart
_KINDS = {
    "whole": re.compile(r"[-+]?[0-9]+(\.0)?"),
    "boolean": re.compile(r"(?i)true|false|yes|no|y|n"),
    "date": re.compile(
        r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\w{3,9}\.? \d{1,2},? \d{4}"
        r"|\d{1,2}[ -]\w{3,9}[ -]\d{2,4}|\d\d?:\d\d)\b.*|\d{4}-\d\d-\d\dT.*"
    ),
    "address": re.compile(r"(https?://|www\.)\S+|\S+\.(jpe?g|png|gif|webp)"),
    "measure": re.compile(r"[$€£¥₹]\s?[\d.,]+\w?|[\d.,]+ ?(%|[$€£¥₹])|[\d.,]+ [^\W\d]{1,8}\.?"),
}


class Column:
    def __init__(self, name: str, sample: Sample) -> None:
        self.name, self.rows, self._sample = name, len(sample), sample
        self.cells: list[Cell] = [
            "" if isinstance(cell := row.get(name, ""), str) and placeholders.OF_PROGRAMS.fullmatch(cell) else cell
            for row in sample
        ]
        self.texts = Counter(cell for cell in self.cells if cell and isinstance(cell, str))
        self.filled = sum(map(bool, self.cells))
        self.words, self.stem = words.words(name) or [name], words.stem(name)
        self.noun, self.is_id = words.noun(name), words.is_id(name)

    @property
    def variety(self) -> float:
        """Different values for each row."""
        return len(self.texts) / self.rows

    @cached_property
    def kind(self) -> str:
        """One of `_KINDS`, or empty, objects, list, number, prose or text."""
        some = [cell for cell in self.cells if cell and cell != "[]"][:: max(self.filled // 500, 1)]
        if not some:
            return "empty"
        if sum(map(items.has_objects, some)) > len(some) / 2:
            return "objects"
        if any(isinstance(cell, list) for cell in some):
            return "list"
        texts = [cell for cell in map(str, some) if not placeholders.OF_WEIGHTS.fullmatch(cell)] or [""]
        for kind, pattern in _KINDS.items():
            if sum(bool(pattern.fullmatch(text)) for text in texts) >= 0.9 * len(texts):
                return kind
        if sum(bool(reading(text, ".") or reading(text, ",")) for text in texts) >= 0.9 * len(texts):
            return "number"
        return "prose" if sum(text.count(" ") for text in texts) >= 12 * len(texts) else "text"

    @cached_property
    def numbers(self) -> list[float]:
        return [float(found) for text in self.texts.elements() if (found := reading(text, ".") or reading(text, ","))]

    @cached_property
    def field(self) -> str | None:
        try:
            return field_in(self._sample, [self.name], None) if self.kind == "objects" else None
        except HetFSError:
            return None

    @cached_property
    def verdict(self) -> lists.Verdict:
        """Whether its cells are lists, as a load would judge."""
        if self.kind in ("objects", "list"):
            return lists.Verdict()
        counts = Counter(mark for cell in self.texts.elements() for mark in lists.plain_marks(cell))
        plain = lists.plain_mark(counts, self.texts.total())
        return lists.Verdict(plain) if plain else lists.judge(self.texts)

    @property
    def is_list(self) -> bool:
        return self.kind in ("objects", "list") or bool(self.verdict.mark)

    @cached_property
    def shared(self) -> Counter[str]:
        """How many rows each item is in."""
        found = Counter(item for cell in self.cells if cell for item in set(self._items(cell)) if item)
        return Counter({item: count for item, count in found.items() if not placeholders.OF_LINKS.fullmatch(item)})

    def _items(self, cell: Cell) -> list[str]:
        if self.kind == "objects":
            return (self.field and items.field_of(items.objects(cell) or (), self.field)) or []
        if isinstance(cell, list):
            return [] if isinstance(cell, Nested) else cell
        return items.splitter(self.verdict.mark, True, self.verdict.keep)(cell) if self.verdict.mark else [cell]

    @property
    def names_things(self) -> bool:
        """Whether each cell could be one node's key."""
        if self.kind == "whole":  # stars and authors are counts
            said = self.is_id or (self.noun in self.words and self.noun != "star")
            return said or not (self.noun or self.says({*words.TRAITS, *words.RANKS}))
        return self.kind in ("text", "prose", "address") or (self.kind != "empty" and self.is_id and not self.is_list)

    @property
    def holds_codes(self) -> bool:
        return self.kind == "text" and all(re.fullmatch(r"[\w:.-]*\d[\w:.-]*", text) for text in self.texts)

    def says(self, wanted: Iterable[str]) -> bool:
        """Whether its name has one of these words."""
        return not {*self.words, *map(words.singular, self.words)}.isdisjoint(wanted)

    def overlap(self, other: "Column") -> float:
        """The share of the values that the two have in common, of the one with fewer."""
        return len(self.texts.keys() & other.texts.keys()) / max(min(len(self.texts), len(other.texts)), 1)

    def determines(self, other: "Column") -> bool:
        pairs = {
            (cell, repr(value))
            for cell, value in zip(self.cells, other.cells, strict=True)
            if cell and isinstance(cell, str)
        }
        return len(pairs) <= 1.02 * len(self.texts)
