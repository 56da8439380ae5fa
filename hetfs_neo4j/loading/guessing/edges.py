"""Whether a table's rows are edges, so that their other columns describe the relationship and not the node."""

from collections import Counter
from collections.abc import Sequence

from ..readers import Cell
from . import words
from .survey import Sample


def edge_columns(sample: Sample, key: list[str], links: Sequence[str | None]) -> tuple[int, set[str]] | None:
    """Which link each row stands for, and the columns that differ between the rows of one key.

    `links` has each link's column, or None for one whose cells are lists. Rows may also share a key by accident, as
    two films do a title, so it takes more than a few.
    """
    firsts: dict[str, dict[str, Cell]] = {}
    repeated: Counter[str] = Counter()
    varied: Counter[str] = Counter()
    for row in sample:
        name = repr([row.get(column) for column in key])
        if (first := firsts.setdefault(name, row)) != row:
            repeated[name] += 1
            varied.update(column for column, cell in row.items() if first.get(column, cell) != cell)
    repeats = repeated.total()
    number, link = next(((i, link) for i, link in enumerate(links) if link and 2 * varied[link] >= repeats), (0, None))
    if not link or not repeats:
        return None
    moved = varied.keys() - set(links)
    if words.noun(key[0]) in words.USERS or words.is_id(link):
        return number, moved
    if repeats < 0.1 * len(sample) or not any(varied[column] >= 0.1 * repeats for column in moved):
        return None
    dated = any("year" in words.words(column) or words.is_id(column) for column in moved)
    are_namesakes = _is_title(key[0]) and (len(repeated) == 1 or dated) and repeats < max(len(firsts), 2)
    return None if are_namesakes else (number, moved)


def _is_title(column: str) -> bool:
    return not words.is_id(column) and (
        words.noun(column) in words.WORKS or "".join(words.words(column)[-1:]) in words.TITLES
    )
