"""Choosing the columns that identify a table's rows."""

from collections.abc import Sequence

from . import labels, words
from .column import NEARLY_UNIQUE, ColumnProfile

_MAKER_NOUNS = ("artist", "author", "singer", "performer", "band")


def choose_key(columns: list[ColumnProfile]) -> list[ColumnProfile]:
    """Choose the key's columns: an id, as other tables will refer to that; else a title; else a column of names."""
    title = min(filter(labels.is_title, columns), key=labels.title_sort_key, default=None)
    ids = [column for column in columns if _is_row_id(column, title, is_first=column is columns[0])]
    unique_ids = [column for column in columns if column.is_id and column.distinct_ratio == 1]
    has_lines = any(column.kind == "objects" for column in columns)  # as an order has, beside its customer's id
    if has_lines and unique_ids and not title and not any(column.distinct_ratio >= NEARLY_UNIQUE for column in ids):
        return unique_ids[:1]
    if ids:
        bare_ids = [column for column in ids if not column.topic and column.words != ["doi"]]  # called just "id"
        if bare_ids and not ids[0].noun and ids[0] is not columns[0]:
            return bare_ids[:1]
        return ids[:1]
    if title:
        return _disambiguate_title(title, columns)
    candidates = [column for column in columns if column.could_be_key] or columns
    unique = [
        column
        for column in candidates
        if column.kind == "text" and column.distinct_ratio >= NEARLY_UNIQUE and not column.holds_lists
    ]
    return unique[:1] if unique and len(columns) > 4 else candidates[:1]


def _is_row_id(column: ColumnProfile, title: ColumnProfile | None, *, is_first: bool) -> bool:
    """Return whether a column identifies the row itself, as `movie_id` does, unlike `director_id` beside it.

    `title` is the table's column of titles, if any, and `is_first` says whether `column` is the table's first.
    """
    is_leading_code = (
        is_first and column.distinct_ratio == 1 and (column.name.lower().endswith("id") or column.holds_codes)
    )
    if not (column.is_id or is_leading_code or column.words in (["key"], ["code"])):
        return False
    if column.filled < 0.98 * column.sample_size or column.kind in ("list", "objects"):
        return False
    if is_first:
        return True
    if column.noun and column.noun not in words.WORKS and not (title and title.noun == column.noun):
        return False  # as director_id, which names something else
    if column.distinct_ratio >= NEARLY_UNIQUE:
        return True
    return title is not None and column.determines(title) and len(column.texts) >= 0.95 * len(title.texts)


def _disambiguate_title(title: ColumnProfile, columns: list[ColumnProfile]) -> list[ColumnProfile]:
    """Return a key of the title, plus the year and the artist or author where those tell equal titles apart."""
    key = [title]
    if title.distinct_ratio < 0.6:
        return key
    years = [column for column in columns if "year" in column.words and column.kind == "integer"]
    makers = [column for column in columns if column.noun in _MAKER_NOUNS and column.kind == "text"]
    for column in (*years[:1], *makers[:1]):
        if _count_distinct([*key, column]) > _count_distinct(key):
            key.append(column)
    return key


def _count_distinct(columns: Sequence[ColumnProfile]) -> int:
    """Count the distinct combinations of these columns' values in the sample."""
    return len({repr(cells) for cells in zip(*(column.cells for column in columns), strict=True)})
