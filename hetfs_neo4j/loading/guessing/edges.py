"""Recognising a table whose rows are edges, so that its other columns describe a relationship and not the node."""

from collections import Counter
from collections.abc import Sequence

from ..readers import Cell
from . import words
from .column import SampleRows


def find_edge_columns(
    sample: SampleRows, key: list[str], link_columns: Sequence[str | None]
) -> tuple[int, set[str]] | None:
    """Detect whether each row is a relationship, as in a table of ratings, from rows that repeat a `key`.

    `link_columns` has the column of each `--link`, or None where its cells are lists. Return the index of the link that
    the rows stand for, and the other columns that vary within a key. Return None if the rows are not relationships:
    keys may also repeat by accident, as when two films share a title.
    """
    first_rows: dict[str, dict[str, Cell]] = {}
    repeats_by_key: Counter[str] = Counter()  # rows that differ from the first row of their key
    changes_by_column: Counter[str] = Counter()
    for row in sample:
        row_key = repr([row.get(column) for column in key])
        first_row = first_rows.setdefault(row_key, row)
        if first_row != row:
            repeats_by_key[row_key] += 1
            changes_by_column.update(column for column, cell in row.items() if first_row.get(column, cell) != cell)
    repeats = repeats_by_key.total()
    changing_links = [column for column in link_columns if column and 2 * changes_by_column[column] >= repeats]
    if not repeats or not changing_links:
        return None
    position = link_columns.index(changing_links[0])
    edge_columns = {column for column in changes_by_column if column not in link_columns}
    if words.known_noun(key[0]) in words.USERS or words.is_id(changing_links[0]):
        return position, edge_columns
    if repeats < 0.1 * len(sample) or not any(changes_by_column[column] >= 0.1 * repeats for column in edge_columns):
        return None
    year_or_id_changes = any("year" in words.split_name(column) or words.is_id(column) for column in edge_columns)
    are_namesakes = (
        _is_named_like_a_title(key[0])
        and (len(repeats_by_key) == 1 or year_or_id_changes)
        and repeats < max(len(first_rows), 2)
    )
    return None if are_namesakes else (position, edge_columns)


def _is_named_like_a_title(column: str) -> bool:
    name_words = words.split_name(column)
    ends_in_title = bool(name_words) and name_words[-1] in words.TITLES
    return not words.is_id(column) and (words.known_noun(column) in words.WORKS or ends_in_title)
