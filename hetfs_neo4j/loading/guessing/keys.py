"""Which columns tell a table's rows apart."""

from collections.abc import Sequence

from . import labels, words
from .columns import UNIQUE, Column

_MAKERS = ("artist", "author", "singer", "performer", "band")


def key_among(columns: list[Column]) -> list[Column]:
    """An id, as other tables will name the rows by it; else a title; else the first column that names things."""
    title = min(filter(labels.is_title, columns), key=labels.title_standing, default=None)
    if ids := [column for column in columns if _identifies(column, title, first=column is columns[0])]:
        plain = [column for column in ids if not column.stem and column.words != ["doi"]]
        return ids[:1] if ids[0].noun or ids[0] is columns[0] or not plain else plain[:1]
    if title:
        return _made_unique(title, columns)
    things = [column for column in columns if column.names_things] or columns
    varied = [column for column in things if column.kind == "text" and column.variety >= UNIQUE and not column.is_list]
    return varied[:1] if varied and len(columns) > 4 else things[:1]


def _identifies(column: Column, title: Column | None, *, first: bool) -> bool:
    coded = first and column.variety == 1 and (column.name.lower().endswith("id") or column.holds_codes)
    if not (column.is_id or coded or column.words in (["key"], ["code"])):
        return False
    if column.filled < 0.98 * column.rows or column.kind in ("list", "objects"):
        return False
    if first:
        return True
    if column.noun and column.noun not in words.WORKS and not (title and title.noun == column.noun):
        return False  # it names something else
    like_the_title = title is not None and column.determines(title) and len(column.texts) >= 0.95 * len(title.texts)
    return column.variety >= UNIQUE or like_the_title


def _made_unique(title: Column, columns: list[Column]) -> list[Column]:
    """With the year or the maker, where that tells namesakes apart."""
    years = [column for column in columns if "year" in column.words and column.kind == "whole"]
    makers = [column for column in columns if column.noun in _MAKERS and column.kind == "text"]
    key = [title]
    for column in (*years[:1], *makers[:1]) if title.variety >= 0.6 else ():
        if _different([*key, column]) > _different(key):
            key.append(column)
    return key


def _different(columns: Sequence[Column]) -> int:
    return len({repr(cells) for cells in zip(*(column.cells for column in columns), strict=True)})
