"""Recognising input whose rows or columns have to be rearranged first: wrapped JSON, baskets and adjacency lists.

The result is options of `load`, such as `records` and `format`, so the user sees each guess as a flag.
"""

from collections import Counter, defaultdict
from contextlib import closing
from itertools import islice
from typing import Any

from ...errors import HetFSError
from ..mapping.document import Document
from ..readers import Nested, Row, table_for_reading
from ..readers.header import ROW_NAMES
from ..readers.json_array import WHOLE, record_lists
from ..readers.line_lists import KEY_AND_ITEM
from ..readers.rows import Gathered
from ..tables import SourceTable
from . import labels, words
from .column import NEARLY_UNIQUE, ColumnProfile, as_number
from .header import filled_width
from .links import link_role
from .profile import TableProfile
from .roles import ColumnRoles, LinkRole, is_among

_TOP_ROWS = 300  # from which a layout is guessed
_ITEM_WORDS: tuple[list[str], ...] = ([], ["item"], ["product"], ["v"])  # before the number, as in "Item 2"


def top_rows(table: SourceTable, read_options: Document, most: int = _TOP_ROWS) -> list[Row]:
    """Read a table's first rows with all their columns, leaving out bad rows."""
    with closing(table.rows(table_for_reading(read_options), everything=True)) as rows:
        return [row for row in islice(rows, most) if not row.problem]


def guess_records(table: SourceTable, read_options: Document, key: list[str]) -> str | None:
    """Return the path of the records if a JSON file is one object that wraps them, and otherwise None.

    An object that has the columns of a given `key` is itself the record.
    """
    if not table.accepts("records", table_for_reading(read_options)):
        return None
    rows = top_rows(table, read_options, 2)
    if len(rows) != 1 or (key and all(is_among(name, list(rows[0].cells)) for name in key)):
        return None
    document = {name: cell.data if isinstance(cell, Nested) else cell for name, cell in rows[0].cells.items()}
    holders = {WHOLE: document} | {name: value for name, value in document.items() if isinstance(value, dict)}
    for path, held in holders.items():
        if _holds_records_by_key(held, fewest=2 if path == WHOLE else 6):
            return path
    lists = record_lists(document)
    is_a_record = any(words.is_id(name) or name in words.TITLES for name in document)
    path = max(lists, key=lambda path: len(lists[path]), default="")
    return path if path and not (is_a_record and "." not in path) else None


def _holds_records_by_key(held: dict[str, Any], fewest: int) -> bool:
    """Return whether a JSON object's values are `fewest` or more objects or plain lists: alike, or else many."""
    if len(held) < fewest or not all(isinstance(item, dict | list) for item in held.values()) or record_lists(held, 1):
        return False
    return len(held) > 5 or len({frozenset(item) if isinstance(item, dict) else list for item in held.values()}) == 1


def guess_list_format(table: SourceTable, read_options: Document) -> str | None:
    """Return "baskets" or "adjacency" if the lines of a text file are lists of items, and otherwise None.

    Such lines differ in length, have no header, and hold the same items in different places.
    """
    if not table.accepts("delimiter", table_for_reading(read_options)):
        return None
    if table.name.endswith(".adjlist"):
        return "adjacency"
    try:
        if _is_full_grid(table, read_options):
            return None
        rows = top_rows(table, read_options | {"format": "baskets"})
    except HetFSError:
        return None
    lists = [list(row.cells["items"]) for row in rows]
    places_of_colons = Counter(at for items in lists for at, item in enumerate(items) if KEY_AND_ITEM.fullmatch(item))
    if places_of_colons == {0: len(lists)} and len({items[0].split(":")[0] for items in lists}) > 0.9 * len(lists):
        return "adjacency"
    lengths = Counter(map(len, lists))
    if len(lists) < 3 or max(lengths.values()) > 0.8 * len(lists) or _is_header(lists[0], lists[1:]):
        return None
    has_gaps = any(row.whole != row.cells["items"] for row in rows)
    if has_gaps or sum(len(set(items)) < len(items) for items in lists) > 0.2 * len(lists) + 1:
        return None
    first_cells, others = {items[0] for items in lists}, {item for items in lists for item in items[1:]}
    if len(first_cells) == len(lists) and (len(lists) >= 20 or others.isdisjoint(first_cells)):
        return "adjacency" if _items_change_places([items[1:] for items in lists]) else None
    return "baskets" if _items_change_places(lists) else None


def _items_change_places(lists: list[list[str]]) -> bool:
    """Return whether at least 30% of the recurring items stand in different places, as a table's cells do not."""
    places = defaultdict(list)
    for items in lists:
        for place, item in enumerate(items):
            places[item].append(place)
    moves = [len(set(seen)) > 1 for seen in places.values() if len(seen) > 1]
    return bool(moves) and sum(moves) >= 0.3 * len(moves)


def _is_full_grid(table: SourceTable, read_options: Document) -> bool:
    """Return whether some delimiter divides most of a file's first lines into equally many filled cells, 2 or more."""
    widths = Counter(filled_width(cells) for _, cells in islice(table.grid(table_for_reading(read_options)) or (), 100))
    return any(width > 1 and count > 0.8 * widths.total() for width, count in widths.items())


def _is_header(first: list[str], below: list[list[str]]) -> bool:
    """Return whether a file's `first` line names columns, rather than holding items like the lines `below`."""
    seen = {item for items in below for item in items}
    if 2 * sum(cell in seen for cell in first) >= len(first):
        return False
    are_numbers = all(map(as_number, first))
    return not are_numbers and (len(first) >= max(map(len, below)) or any(map(words.is_usual_column_name, first)))


def needs_row_numbers(profile: TableProfile) -> bool:
    """Return whether a table only lists items, in one column or in numbered ones, and no column identifies its rows."""
    listed = item_columns(profile)
    others = [column for column in profile.columns.values() if column not in listed and column.kind != "empty"]
    has_key = any(
        column.is_id or column.noun in words.USERS or (column.could_be_key and column.distinct_ratio >= NEARLY_UNIQUE)
        for column in others
    )
    is_grid = len(listed) > 1 or any(isinstance(cell, Gathered) for column in listed for cell in column.cells[:1])
    return bool(listed) and not has_key and len(others) <= (1 if is_grid else 0)  # a grid may have a count or a date


def item_columns(profile: TableProfile) -> list[ColumnProfile]:
    """Return the columns of a table of baskets, such as `items` or `Item 1` to `Item 9`, or [] for any other table."""
    columns = list(profile.columns.values())
    numbered = [column for column in columns if column.words[-1].isdigit() and column.words[:-1] in _ITEM_WORDS]
    if len(numbered) >= max(len(columns) - 2, 3) and numbered[0].overlap(numbered[1]) >= 0.3:
        return numbered
    lists = [column for column in columns if column.kind == "list" or (column.name == "items" and column.key_field)]
    return lists if len(lists) == 1 and len(columns) <= 2 else []


def listed_item_roles(profile: TableProfile, read_options: Document, table: SourceTable) -> ColumnRoles | None:
    """Choose the roles for baskets, an adjacency list or a bare matrix. Return None for any other table."""
    listed = item_columns(profile)
    others = [column for column in profile.columns.values() if column not in listed and column.could_be_key]
    is_rearranged = not {"format", "gather", "number_rows", "records"}.isdisjoint(read_options)
    if not listed or not others or not (len(listed) > 1 or is_rearranged or listed[0].name == "items"):
        return None
    key, items = others[0], listed[0]
    label = labels.label_for_link(items) if len(listed) == 1 else "Item"
    link = link_role(label, listed)
    is_square = 2 * len(key.texts.keys() & items.rows_per_item.keys()) > len(items.rows_per_item)
    if table.name.endswith(".adjlist") or (is_square and key.kind != "integer"):  # users and items may share numbers
        link.label, link.type = labels.GENERIC_LABEL, "LINKED_TO"
        return ColumnRoles(link.label, [key.name], links=[link])
    if key.name in ("id", ROW_NAMES) and label == "Item":
        return ColumnRoles("User", [key.name], links=[link])
    row_label = labels.label_for_rows(key, list(profile.columns.values()), table.stem)
    if row_label == label:
        link.label = "Feature"
    return ColumnRoles(row_label, [key.name], links=[link])


def link_gathered_columns(roles: ColumnRoles, profile: TableProfile, gathered: list[str]) -> None:
    """Give each of the `gathered` columns a link in `roles`, weighted by the matrix's numbers unless all are 1."""
    for name in gathered:
        column = profile.columns[name]
        link = next((link for link in roles.links if name in link.columns), None)
        if not link:
            label = labels.label_for_link(column)
            roles.links.append(link := LinkRole("Feature" if label == roles.label else label, [name]))
        values = {item["value"] for cell in column.cells if isinstance(cell, Gathered) for item in cell.data}
        if values != {"1"} and link.columns == [name]:
            link.weight_field = "value"
