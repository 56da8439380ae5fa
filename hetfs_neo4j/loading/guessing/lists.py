"""Whether a column's cells are lists, and what divides them."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ..mapping.items import BRACKETS, ENTITY, bracketed, splitter
from . import placeholders

PLAINLY = 0.01  # the share of a column's cells that have to hold a separator
_MARKS = (",", "/", "、", "，", "\n", " ")  # which names hold too, so that only evidence makes them separators
_ONE_VALUE = re.compile(
    r"\w+://.*|/.*|\d{1,4}/\d{1,2}(/\d{1,4})?( .*)?|\w+\.? \d{1,2},? \d{4}|[^\w\s]?\d{1,3}(,\d{3})+(\.\d+)?", re.DOTALL
)
_ABBREVIATED = re.compile(r"(?<![^\s/])[A-Z]{1,2}/[A-Z]{1,2}(?![^\s/])")  # AC/DC, I/O
_SMALL_WORDS = {"the", "an", "of", "and", "to", "in", "on", "for", "with", "my", "is", "de", "la", "von", "&"}


class Verdict(NamedTuple):
    mark: str | None = None
    keep: tuple[str, ...] = ()  # texts that hold the mark and are one item
    doubt: str | None = None  # a mark for which the evidence is unclear


def plain_marks(cell: str) -> list[str]:
    """Which of the separators that need no further evidence a cell holds, and whether it has a comma."""
    if cell[0] == "[" and bracketed(cell) is not None:
        return [BRACKETS]
    text = ENTITY.sub("", cell) if "&" in cell else cell
    return [mark for mark in "|;," if mark in text]


def plain_mark(cells: Mapping[str, int], filled: int) -> str | None:
    """`cells` says how many hold each of the `plain_marks`."""
    if cells[BRACKETS] > filled / 2:
        return BRACKETS
    mark = max("|;", key=cells.__getitem__)
    return mark if cells[mark] and cells[mark] >= PLAINLY * filled else None


def judge(sample: Counter[str]) -> Verdict:
    """What the cells of a column show of commas, slashes and spaces."""
    cells = Counter({cell: count for cell, count in sample.items() if not placeholders.OF_LINKS.fullmatch(cell)})
    if sum(count for cell, count in cells.items() if _ONE_VALUE.fullmatch(cell)) > cells.total() / 2:
        return Verdict()
    doubt = None
    for mark in _MARKS:
        holding = [cell for cell in cells if mark in cell]
        if sum(cells[cell] for cell in holding) < PLAINLY * cells.total() or not holding:
            continue
        if mark == " " and (doubt or _are_phrases(holding)):
            continue
        keep = _inseparable(cells, mark)
        found = _Evidence.of(cells, mark, keep)
        is_list, unclear = (False, False) if not found else found.of_spaces() if mark == " " else found.of_signs()
        if is_list:
            return Verdict(mark, keep)
        doubt = doubt or (mark if unclear else None)
    return Verdict(doubt=doubt)


def _are_phrases(cells: list[str]) -> bool:
    return sum("," in cell or not _SMALL_WORDS.isdisjoint(cell.lower().split()) for cell in cells) > 0.05 * len(cells)


def _inseparable(cells: Counter[str], mark: str) -> tuple[str, ...]:
    """Neighbours that never occur apart: abbreviations such as AC/DC, and terms such as Science Fiction."""
    if mark not in "/ ":
        return ()
    lists = [[part for part in splitter(mark, True)(cell) if part] for cell in cells]
    alone = Counter(part for parts in lists for part in parts)
    together = Counter(pair for parts in lists for pair in pairwise(parts))
    joined = [(mark.join(pair), count) for pair, count in together.items() if alone[pair[0]] == alone[pair[1]] == count]
    return tuple(text for text, count in joined if (_ABBREVIATED.fullmatch(text) if mark == "/" else count >= 3))


@dataclass
class _Evidence:
    """Each different cell counts once, as a whole cell that recurs shows nothing."""

    cells: int
    lists: list[list[str]]  # the cells that have several parts
    share: float  # of all rows, those that have several
    sizes: Counter[int]
    mobility: list[float]  # of the repeats of parts, the share in another place: from one end and the other, sorted
    moving: set[str]  # the parts that stand in several places, or both alone and with others
    alone: set[str]

    @classmethod
    def of(cls, cells: Counter[str], mark: str, keep: tuple[str, ...]) -> "_Evidence | None":
        split = splitter(mark, True, keep)
        parted = {cell: [part for part in split(cell) if part] for cell in cells}
        lists = [parts for parts in parted.values() if len(parts) > 1]
        share = sum(cells[cell] for cell, parts in parted.items() if len(parts) > 1) / cells.total()
        if share < PLAINLY:
            return None
        totals = Counter(part for parts in parted.values() for part in parts)
        mobility, moving = [], set()
        for step in (1, -1):
            places = Counter((part, at) for parts in parted.values() for at, part in enumerate(parts[::step]))
            usual = {part: count for (part, _), count in reversed(places.most_common())}
            mobility.append((totals.total() - sum(usual.values())) / max(totals.total() - len(totals), 1))
            moving |= {part for part, count in usual.items() if count < totals[part]}
        sizes = Counter(len(parts) for parts in parted.values() if parts)
        alone = {parts[0] for parts in parted.values() if len(parts) == 1}
        return cls(len(cells), lists, share, sizes, sorted(mobility), moving, alone)

    def of_signs(self) -> tuple[bool, bool]:
        """Whether a comma or a slash divides lists, and if not, whether that is unclear."""
        parts = [part for parts in self.lists for part in parts]
        if sum(map(len, parts)) > 50 * len(parts):  # sentences
            return False, False
        support = sum(not self.moving.isdisjoint(parts) for parts in self.lists) / len(self.lists)
        varied, long = len(self.sizes) > 1, len(self.sizes.keys() - {1}) > 2 and self.share > 0.5
        wordy = sum(" " in part for part in parts) >= 0.7 * len(parts)
        least, most = self.mobility
        if max(self.sizes) == 2 and all(map(str.isdigit, parts)):  # or decimals, or fractions
            return False, self.share >= 0.05
        if self.cells < 30:
            is_list = support > (0.2 if long else 0.5) and most >= 0.25
        else:
            # What only ever ends a name, as "Limited" does, keeps its place as seen from one end.
            enough = support >= (0.1 if long else 0.25) and support * len(self.lists) >= 3
            is_list = enough and most >= 0.25 and (least >= 0.04 or wordy)
        if is_list and (varied or len(self.moving) >= 3) and not self._is_tree():
            return True, False
        in_pairs = self.sizes[2] >= 0.95 * self.sizes.total() and most < 0.15 and not wordy  # as Tarn, Bo
        return False, not in_pairs and (self.share >= 0.05 or support >= 0.5)

    def of_spaces(self) -> tuple[bool, bool]:
        """Most names hold spaces, so it takes a small stock of words, in many orders and numbers."""
        parts = [part for parts in self.lists for part in parts]
        moving = sum(part in self.moving for part in parts) / len(parts)
        long = sum(len(parts) > 2 for parts in self.lists) / len(self.lists)
        # The words of a name or a title have capitals, and do not stand alone.
        plain = not any(part.istitle() for part in parts)
        free = plain or not self.alone.isdisjoint(parts) or len(set(parts)) <= min(len(parts) / 3, 30)
        if not free or self.share < 0.3:
            return False, False
        least = self.mobility[0]
        likely = len(self.sizes) > 1 and (least >= 0.25 if long >= 0.2 else least >= 0.4 and moving >= 0.8)
        return likely and moving >= 0.7, (likely and moving >= 0.4) or (long >= 0.5 and (plain or moving >= 0.7))

    def _is_tree(self) -> bool:
        """Whether parts always have one and the same neighbour, as a town has its county and a category its parent."""
        for step in (1, -1):
            neighbours = defaultdict(list)
            for parts in self.lists:
                for part, neighbour in pairwise(parts[::step]):
                    neighbours[part].append(neighbour)
            fixed = [len(set(found)) == 1 for found in neighbours.values() if len(found) > 1]
            if len(fixed) >= 3 and sum(fixed) >= 0.9 * len(fixed):
                return True
        return False
