"""Finding the columns that identify the rows of each of several tables."""

from collections.abc import Sequence

from ...readers.rows import positions
from .. import words
from ..column import NEARLY_UNIQUE, ColumnProfile
from .naming import as_noun, parse_column_name
from .scanning import FEW_ROWS, ScannedTable


def find_key(table: ScannedTable, tables: Sequence[ScannedTable]) -> list[str]:
    """Return a table's declared primary key, or else one column whose name and values suit a key, or else []."""
    if declared := own_spellings(table, table.declared.primary):
        return declared
    columns = [
        column
        for column in table.columns.values()
        if column.kind in ("integer", "text", "url", "quantity")
        and column.filled > column.sample_size / 2
        and len(column.texts) >= NEARLY_UNIQUE * _distinct_rows_with(table, column)
    ]
    ids = [column for column in columns if parse_column_name(column.name).id_word]
    other_nouns = {other.noun for other in tables} - {table.noun}  # product_id in order_products is a product's
    named = [column for column in ids if is_named_after(column.name, table)]
    named = [column for column in named if parse_column_name(column.name).joined not in other_nouns]
    named += [column for column in ids if not parse_column_name(column.name).subject]
    named.sort(key=lambda column: parse_column_name(column.name).id_word != "id")
    first = next(iter(table.columns.values()))
    others = [column for column in (first, table.title) if column in columns and column.could_be_key]
    if _pairs_two_things(table, first, tables):
        named = [column for column in named if parse_column_name(column.name).joined in ("", table.noun)]
        others = []
    table.scan(column.name for column in named + others)

    def is_key(column: ColumnProfile, least: float) -> bool:
        """Return whether all rows are at least this varied in a column, allowing for rows that repeat or lack it."""
        return table.distinct_share([column.name]) >= least * _distinct_rows_with(table, column) / column.sample_size

    # A column that is named as the key may have a few repeats, which are then merged and reported.
    keys = [column for column in named if is_key(column, NEARLY_UNIQUE)]
    keys += [column for column in others if is_key(column, 0.999) and column.filled >= 0.9 * column.sample_size]
    return [keys[0].name] if keys else []


def find_composite_key(table: ScannedTable) -> list[str]:
    """Return the fewest leading columns that tell a table's rows apart, or all its plain columns if none do."""
    names = [name for name, column in table.columns.items() if column.kind not in ("empty", "list", "objects", "prose")]
    names.sort(key=lambda name: table.columns[name].filled < table.columns[name].sample_size)
    table.scan(names)
    most = table.distinct_share(names) if names else 0
    sizes = range(min(2, len(names)), len(names))
    return next((names[:size] for size in sizes if table.distinct_share(names[:size]) == most), names)


def own_spellings(table: ScannedTable, names: Sequence[str]) -> list[str]:
    """Return the table's own spelling of each of these columns, or [] if it lacks any of them."""
    header = list(table.columns)
    found = [positions(name, header) for name in names]
    return [header[at[0]] for at in found] if all(found) else []


def is_named_after(column: str, table: ScannedTable) -> bool:
    """Return whether a column has the table's name, its last word, or a short form of it, as `emp_no` has."""
    subject = parse_column_name(column).joined
    is_short_form = len(subject) > 2 and len(table.words) == 1 and table.noun.startswith(subject[:-1])
    is_short_form = is_short_form and len(subject) <= 4 and subject not in words.NOUNS
    return bool(subject) and (subject in (table.noun, as_noun(table.words[-1:])) or is_short_form)


def _distinct_rows_with(table: ScannedTable, column: ColumnProfile) -> int:
    """Count the different rows of a table's sample that have a value in this column."""
    return len({row for row, cell in zip(table.row_hashes, column.cells, strict=True) if cell})


def _pairs_two_things(table: ScannedTable, first: ColumnProfile, tables: Sequence[ScannedTable]) -> bool:
    """Return whether a table pairs things, as `user_id` and `movie_id` do, so that `first` is unique only by chance."""
    nouns = {other.noun for other in tables if other is not table} | words.USERS.keys() | words.WORKS.keys()
    names = [parse_column_name(name) for name in table.columns]
    is_borrowed = names[0].joined in nouns and not is_named_after(first.name, table)
    has_second_end = any(
        name.joined in nouns or name.joined in words.NOUNS or name.joined in words.PEERS for name in names[1:]
    )
    is_edge_list = any(words.are_edge_ends(first.name, name) for name in table.columns)
    is_narrow = first.sample_size < FEW_ROWS or len(names) <= 4
    return is_edge_list or (is_borrowed and has_second_end and is_narrow and not table.title)
