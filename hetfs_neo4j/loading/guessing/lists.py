"""Deciding whether a column's cells are lists, and which separator divides them."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from enum import Enum, auto
from itertools import islice, pairwise
from typing import NamedTuple

from ..mapping.items import BRACKETS, ENTITY, bracketed, has_objects, splitter
from . import placeholders

MIN_SHARE = 0.01  # of a column's cells, that must hold a separator for it to count
# Names hold these too, so they count as separators only where the cells give evidence of lists.
_AMBIGUOUS_SEPARATORS = (",", "/", "、", "，", "\n", " ")
# Addresses, paths, dates and grouped numbers: single values that hold a comma or a slash.
_SINGLE_VALUE = re.compile(
    r"\w+://.*|/.*|\d{1,4}/\d{1,2}(/\d{1,4})?( .*)?|\w+\.? \d{1,2},? \d{4}|[^\w\s]?\d{1,3}(,\d{3})+(\.\d+)?", re.DOTALL
)
_ABBREVIATION = re.compile(r"(?<![^\s/])[A-Z]{1,2}/[A-Z]{1,2}(?![^\s/])")  # AC/DC, I/O
_NAME_WITH_COMMA = re.compile(r"[^\Wa-z\d]\w*, ([Tt]he [^\Wa-z].*|[^\Wa-z]\w* (&|and) [^\Wa-z]\w*)")  # Ash, Oak & Thorn
_FUNCTION_WORDS = {"the", "an", "of", "and", "to", "in", "on", "for", "with", "my", "is", "de", "la", "von", "&"}


class ListFormat(NamedTuple):
    """How a column's cells are divided into items. With no separator, they stay whole."""

    separator: str | None = None
    keep: tuple[str, ...] = ()  # texts that hold the separator and yet are one item
    unclear_separator: str | None = None  # a character that may be one, on too little evidence


class _Verdict(Enum):
    LISTS = auto()
    UNCLEAR = auto()
    SINGLE_VALUES = auto()


def separators_in(cell: str) -> list[str]:
    """List which of `|`, `;` and `,` a cell holds outside HTML entities. A list in brackets gives only BRACKETS."""
    if cell[0] == "[" and not has_objects(cell) and bracketed(cell) is not None:
        return [BRACKETS]
    text = ENTITY.sub("", cell) if "&" in cell else cell
    return [separator for separator in "|;," if separator in text]


def plain_separator(cells_with: Mapping[str, int], filled: int) -> str | None:
    """Return the list separator that enough of a column's cells hold: BRACKETS, `|` or `;`. Else return None.

    Unlike a comma, these need no further evidence. `cells_with` counts the cells that hold each separator, out of
    `filled` non-empty cells.
    """
    if cells_with[BRACKETS] > filled / 2:
        return BRACKETS
    separator = "|" if cells_with["|"] >= cells_with[";"] else ";"
    return separator if cells_with[separator] and cells_with[separator] >= MIN_SHARE * filled else None


def guess_list_format(sample: Counter[str], cells_with: Mapping[str, int], filled: int) -> ListFormat:
    """Decide whether a column's cells are lists, and at which separator to split them.

    Brackets, `|` and `;` are judged by `cells_with`, which counts the cells that hold each, out of `filled`. Commas,
    slashes and spaces need evidence from `sample`, which counts the sampled cell values.
    """
    separator = plain_separator(cells_with, filled)
    return ListFormat(separator) if separator else _judge_ambiguous_separators(sample)


def guess_late_list_format(sample: Counter[str], later: Counter[str]) -> ListFormat:
    """Decide whether lists begin below a sample that has none. Both arguments count cells by their text.

    They do if cells further down divide into values that also stand alone. Other signs of lists are unclear.
    """
    new_cells = [cell for cell in later if cell not in sample and not _SINGLE_VALUE.fullmatch(cell)]
    known = sample.keys() | later.keys()
    unclear = None
    for separator in ("|", ";", *_AMBIGUOUS_SEPARATORS):
        holding = Counter({cell: later[cell] for cell in new_cells if separator in cell})
        if holding.total() < 3:
            continue
        split = splitter(separator, True)
        tested = list(islice(holding, 2000))
        if 2 * sum(sum(part in known for part in set(split(cell))) >= 2 for cell in tested) > len(tested):
            return ListFormat(separator)
        is_new = sum(count for cell, count in sample.items() if separator in cell) < MIN_SHARE * sample.total()
        if is_new and not unclear and separator != " " and len(holding) >= 10:
            unclear = separator
    return ListFormat(unclear_separator=unclear)


def _judge_ambiguous_separators(sample: Counter[str]) -> ListFormat:
    """Decide from sampled cells and their counts whether commas, slashes, line ends or spaces divide lists."""
    cells = Counter({cell: count for cell, count in sample.items() if not placeholders.IN_LINKS.fullmatch(cell)})
    if sum(count for cell, count in cells.items() if _SINGLE_VALUE.fullmatch(cell)) > cells.total() / 2:
        return ListFormat()
    unclear = None
    for separator in _AMBIGUOUS_SEPARATORS:
        holding = [cell for cell in cells if separator in cell]
        if not holding or sum(cells[cell] for cell in holding) < MIN_SHARE * cells.total():
            continue
        if separator == " " and (unclear or _are_phrases(holding)):
            continue
        keep = _inseparable_pairs(cells, separator)
        evidence = _ListEvidence(cells, separator, keep)
        if evidence.divided_share < MIN_SHARE:
            continue
        verdict = evidence.judge_spaces() if separator == " " else evidence.judge_punctuation()
        if verdict is _Verdict.LISTS:
            return ListFormat(separator, keep)
        if verdict is _Verdict.UNCLEAR and not unclear:
            unclear = separator
    return ListFormat(unclear_separator=unclear)


def _are_phrases(cells: list[str]) -> bool:
    """Return whether over 5% of the cells read like phrases, with a comma or a word such as "the"."""
    phrases = sum("," in cell or not _FUNCTION_WORDS.isdisjoint(cell.lower().split()) for cell in cells)
    return phrases > 0.05 * len(cells)


def _inseparable_pairs(cells: Counter[str], separator: str) -> tuple[str, ...]:
    """Find neighbouring parts that never occur apart, and so are one item: `AC/DC`, `Science Fiction`."""
    if separator not in "/ ,":
        return ()
    split = splitter(separator, True)
    lists = [[part for part in split(cell) if part] for cell in cells]
    part_counts = Counter(part for parts in lists for part in parts)
    pair_counts = Counter(pair for parts in lists for pair in pairwise(parts))
    inseparable = {
        first + (", " if separator == "," else separator) + second: count
        for (first, second), count in pair_counts.items()
        if part_counts[first] == part_counts[second] == count
    }
    if separator == ",":  # two people may always work together, so the pair must also read like one name
        names = (text for text in inseparable if _NAME_WITH_COMMA.fullmatch(text))
        return tuple(name for name in names if sum(count for cell, count in cells.items() if name in cell) >= 2)
    if separator == "/":
        return tuple(text for text in inseparable if _ABBREVIATION.fullmatch(text))
    return tuple(text for text, count in inseparable.items() if count >= 3)


class _ListEvidence:
    """Statistics of the parts that one separator would divide a column's cells into.

    The items of real lists turn up in different positions, and also alone. The parts of a name keep their position.
    Each distinct cell counts once, because a whole cell that recurs shows nothing about its parts.
    """

    def __init__(self, cells: Counter[str], separator: str, keep: tuple[str, ...]) -> None:
        """Split the sampled `cells` at `separator`, except inside the phrases in `keep`, and measure the parts."""
        split = splitter(separator, True, keep)
        parts_by_cell = {cell: [part for part in split(cell) if part] for cell in cells}
        divided_cells = [cell for cell, parts in parts_by_cell.items() if len(parts) > 1]
        self.distinct_cells = len(cells)
        self.divided_share = sum(cells[cell] for cell in divided_cells) / cells.total()  # of all rows
        self.lists = [parts_by_cell[cell] for cell in divided_cells]
        self.list_parts = [part for parts in self.lists for part in parts]
        self.lengths = Counter(len(parts) for parts in parts_by_cell.values() if parts)
        self.lone_parts = {parts[0] for parts in parts_by_cell.values() if len(parts) == 1}
        self.mobile_parts: set[str] = set()  # those seen in several positions, or both alone and with others
        mobilities = []
        for direction in (1, -1):
            mobility, mobile_parts = _measure_mobility([parts[::direction] for parts in parts_by_cell.values()])
            mobilities.append(mobility)
            self.mobile_parts |= mobile_parts
        self.low_mobility, self.high_mobility = sorted(mobilities)  # counted from either end of the cell

    def judge_punctuation(self) -> _Verdict:
        """Decide whether a comma, a slash or a line end divides lists, is part of single values, or is unclear."""
        parts = self.list_parts
        if sum(map(len, parts)) > 50 * len(parts):  # the clauses of sentences
            return _Verdict.SINGLE_VALUES
        if max(self.lengths) == 2 and all(map(str.isdigit, parts)):  # may be decimals or fractions
            return _Verdict.UNCLEAR if self.divided_share >= 0.05 else _Verdict.SINGLE_VALUES
        support = sum(not self.mobile_parts.isdisjoint(items) for items in self.lists) / len(self.lists)
        has_many_lengths = len(self.lengths.keys() - {1}) > 2 and self.divided_share > 0.5
        has_multiword_parts = sum(" " in part for part in parts) >= 0.7 * len(parts)
        if self.distinct_cells < 30:
            is_supported = support > (0.2 if has_many_lengths else 0.5)
        else:
            # A word that only ever ends a name, as "Limited" does, keeps its position as counted from one end.
            moves_from_both_ends = self.low_mobility >= 0.04 or has_multiword_parts
            is_supported = (
                support >= (0.1 if has_many_lengths else 0.25)
                and support * len(self.lists) >= 3
                and moves_from_both_ends
            )
        is_varied = len(self.lengths) > 1 or len(self.mobile_parts) >= 3
        if is_supported and self.high_mobility >= 0.25 and is_varied and not self._is_hierarchy():
            return _Verdict.LISTS
        are_inverted_names = (  # as in "Tarn, Bo"
            self.lengths[2] >= 0.95 * self.lengths.total() and self.high_mobility < 0.15 and not has_multiword_parts
        )
        if not are_inverted_names and (self.divided_share >= 0.05 or support >= 0.5):
            return _Verdict.UNCLEAR
        return _Verdict.SINGLE_VALUES

    def judge_spaces(self) -> _Verdict:
        """Decide whether spaces divide lists. As names hold spaces too, a few words must recur in many orders."""
        parts = self.list_parts
        mobile_share = sum(part in self.mobile_parts for part in parts) / len(parts)
        long_share = sum(len(items) > 2 for items in self.lists) / len(self.lists)
        # The words of a name or a title have capitals, and do not stand alone.
        is_uncapitalised = not any(part.istitle() for part in parts)
        has_few_words = len(set(parts)) <= min(len(parts) / 3, 30)
        could_be_items = is_uncapitalised or has_few_words or not self.lone_parts.isdisjoint(parts)
        if not could_be_items or self.divided_share < 0.3:
            return _Verdict.SINGLE_VALUES
        is_mobile = self.low_mobility >= 0.25
        if long_share < 0.2:  # mostly two words, as names are, which takes stronger evidence
            is_mobile = self.low_mobility >= 0.4 and mobile_share >= 0.8
        is_likely = is_mobile and len(self.lengths) > 1
        if is_likely and mobile_share >= 0.7:
            return _Verdict.LISTS
        if (is_likely and mobile_share >= 0.4) or (long_share >= 0.5 and (is_uncapitalised or mobile_share >= 0.7)):
            return _Verdict.UNCLEAR
        return _Verdict.SINGLE_VALUES

    def _is_hierarchy(self) -> bool:
        """Return whether the cells look like "town, county" rather than lists: parts keep the same neighbour."""
        for direction in (1, -1):
            neighbours = defaultdict(list)
            for parts in self.lists:
                for part, neighbour in pairwise(parts[::direction]):
                    neighbours[part].append(neighbour)
            is_fixed = [len(set(seen)) == 1 for seen in neighbours.values() if len(seen) > 1]
            if len(is_fixed) >= 3 and sum(is_fixed) >= 0.9 * len(is_fixed):
                return True
        return False


def _measure_mobility(lists: list[list[str]]) -> tuple[float, set[str]]:
    """Measure how much recurring items change position between lists, as list items do and name parts do not.

    Return the fraction of repeat occurrences that are away from the item's commonest position, and the items that occur
    in more than one position.
    """
    totals = Counter(part for parts in lists for part in parts)
    by_position = Counter((part, position) for parts in lists for position, part in enumerate(parts))
    in_usual_position: dict[str, int] = {}
    for (part, _), count in by_position.items():
        in_usual_position[part] = max(count, in_usual_position.get(part, 0))
    repeats = max(totals.total() - len(totals), 1)
    mobility = (totals.total() - sum(in_usual_position.values())) / repeats
    return mobility, {part for part, count in in_usual_position.items() if count < totals[part]}
