"""Recognising input whose rows or columns have to be rearranged first: wrapped JSON, baskets, and matrices.

The result is options of `load`, such as `records` and `gather`, so the user sees each guess as a flag.
"""

import re
from collections import Counter, defaultdict
from contextlib import closing
from itertools import groupby, islice

from ...errors import HetFSError
from ..mapping.document import Document
from ..mapping.vocabulary import unused_name
from ..readers import Nested, Row, table_for_reading
from ..readers.header import ROW_NAMES
from ..readers.json_array import WHOLE, record_lists
from ..readers.line_lists import KEY_AND_ITEM
from ..readers.reshaping import is_marked, is_yes_or_no, shared_prefix
from ..readers.rows import Gathered
from ..tables import SourceTable
from . import labels, words
from .column import NEARLY_UNIQUE, ColumnProfile, as_number
from .header import filled_width
from .links import link_role
from .profile import TableProfile
from .roles import ColumnRoles, LinkRole, is_among
from .shapes import choose_roles

_TOP_ROWS = 300  # from which a layout is guessed
_ITEM_WORDS: tuple[list[str], ...] = ([], ["item"], ["product"], ["v"])  # before the number, as in "Item 2"
_TRAIT_PREFIXES = ("is", "has", "can", "was")  # of yes-or-no columns that are properties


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
        shapes = {frozenset(item) if isinstance(item, dict) else type(item) for item in islice(held.values(), 3)}
        holds_records = all(isinstance(item, dict | list) for item in held.values()) and len(held) > 1
        if holds_records and (len(held) > 5 or (len(shapes) == 1 and path == WHOLE)) and not record_lists(held, 1):
            return path
    lists = record_lists(document)
    is_a_record = any(words.is_id(name) or name in words.TITLES for name in document)
    path = max(lists, key=lambda path: len(lists[path]), default="")
    return path if path and not (is_a_record and "." not in path) else None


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
    first_cells, others = [items[0] for items in lists], {item for items in lists for item in items[1:]}
    has_ids = len(set(first_cells)) == len(lists) and (len(lists) >= 20 or others.isdisjoint(first_cells))
    places = defaultdict(list)
    for items in lists:
        for place, item in enumerate(items[has_ids:]):
            places[item].append(place)
    moves = [len(set(seen)) > 1 for seen in places.values() if len(seen) > 1]
    if not moves or sum(moves) < 0.3 * len(moves):
        return None
    return "adjacency" if has_ids else "baskets"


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


def guess_gather(table: SourceTable, read_options: Document, named: list[str]) -> dict[str, list[str]]:
    """Return the `gather` option for a table whose column names are items, or {} for any other table.

    These are a matrix of numbers, or a run of yes-or-no columns. Unless their names show what they list, they are
    gathered only if nothing else would join the rows. Columns that the user's flags have `named` are left alone.
    """
    rows = top_rows(table, read_options | {"gather": {"": []}})  # with any gather, an empty corner gets a name
    header = list(rows[0].cells) if rows else []
    if any(row.cells.keys() != rows[0].cells.keys() for row in rows) or len(header) < 3:
        return {}
    free = [name for name in header if not is_among(name, named)]
    flags = {name for name in free if not words.is_id(name) and all(is_yes_or_no(row.cells[name]) for row in rows)}
    matrix = _sparse_matrix(rows, [name for name in header if name in free or name != header[0]], flags)
    runs = [list(run) for is_flag, run in groupby(header, flags.__contains__) if is_flag]
    groups = [matrix] if matrix and not set(matrix) - set(free) else [part for run in runs for part in _by_prefix(run)]
    gather: dict[str, list[str]] = {}
    unexplained: list[list[str]] = []
    for columns in groups:
        if 2 * sum(any(is_marked(row.cells[name], name) for row in rows) for name in columns) < min(len(columns), 6):
            continue
        noun = _noun_for(columns)
        if noun and len(columns) >= (2 if noun in words.NOUNS else 4):
            gather[unused_name(noun, [*header, *gather])] = [_pattern_for(columns, header)]
        else:
            unexplained.append(columns)
    if not gather and sum(map(len, unexplained)) >= max(3, 0.5 * len(header)):
        left = {name for columns in unexplained for name in columns}
        rest = [row._replace(cells={name: row.cells[name] for name in header if name not in left}) for row in rows]
        profile = TableProfile(rest, None)
        is_mostly_a_matrix = len(left) >= max(10, 0.8 * len(header))
        if (
            is_mostly_a_matrix
            or not profile.columns
            or not profile.sample
            or not choose_roles(profile, table.stem, None)[0].links
        ):
            is_items = len(header) - len(left) <= 1 or words.known_noun(header[0]) in words.USERS
            name = unused_name("item" if is_items else "feature", header)
            gather[name] = [_pattern_for(columns, header) for columns in unexplained]
    return gather


def _sparse_matrix(rows: list[Row], columns: list[str], flags: set[str]) -> list[str]:
    """Return the last of the `columns` if they hold numbers of which many are empty or 0, as ratings do, else [].

    At most two columns may stand before them. `flags` are the columns that hold only yes or no.
    """

    def holds_amounts(name: str) -> bool:
        """Return whether a column is named like an item, and holds only numbers of at least 0."""
        if name in flags:
            return True
        if words.topic_words(name) in (["user"], ["customer"]):
            return False
        cells = {str(row.cells[name]) for row in rows}
        is_an_attribute = words.is_id(name) or words.topic_words(name)[-1:] in ([word] for word in words.TRAITS)
        is_numeric = all(is_yes_or_no(cell) or (as_number(cell) and cell[0] != "-") for cell in cells)
        return is_numeric and (len(columns) > 20 or not is_an_attribute)

    start = 2 if len(columns) > 4 and not holds_amounts(columns[1]) else 1
    matrix = columns[start:]
    if len(matrix) < 3 or flags.issuperset(matrix) or not all(map(holds_amounts, matrix)):
        return []
    unmarked = [sum(not is_marked(row.cells[name], name) for row in rows) for name in matrix]
    # Ordinary measurements have some columns that are always filled, which in a few rows may be chance.
    always_marked, allowed_share = unmarked.count(0), 0.02 if len(rows) >= 20 else 0.35
    is_sparse = sum(unmarked) >= 0.2 * len(rows) * len(matrix) and always_marked <= allowed_share * len(matrix)
    highest = sorted(max(float(as_number(str(row.cells[name])) or 0) for row in rows) for name in matrix)
    has_one_scale = len(matrix) > 20 or highest[-1] <= 10 * max(highest[0], 1)
    return matrix if is_sparse and has_one_scale else []


def _by_prefix(run: list[str]) -> list[list[str]]:
    """Divide neighbouring columns into groups by a prefix such as `genre_`. Those with none of their own form one."""
    prefixes = {name: "".join(re.findall(r"^[^_:=.]+[_:=.]", name)) for name in run}
    sizes = Counter(prefixes.values())
    if sum(size for prefix, size in sizes.items() if prefix and size > 1) < 0.6 * len(run):
        return [run]
    return [list(group) for _, group in groupby(run, lambda name: prefixes[name] if sizes[prefixes[name]] > 1 else "")]


def _noun_for(columns: list[str]) -> str:
    """Return what some yes-or-no columns list, by their shared prefix or their names, or "" if neither says."""
    topic = words.topic_words(shared_prefix(columns))
    if topic and topic[0] not in _TRAIT_PREFIXES:
        return "_".join(topic)
    return "genre" if len(columns) > 2 and labels.are_genres(Counter(columns)) else ""


def _pattern_for(columns: list[str], header: list[str]) -> str:
    """Write neighbouring columns of a header as `gather` takes them: `genre_*`, `first..last` or `first..`."""
    prefix = shared_prefix(columns)
    if prefix and columns == [name for name in header if name.startswith(prefix)]:
        return f"{prefix}*"
    if len(columns) == 1:
        return columns[0]
    return f"{columns[0]}..{'' if columns[-1] == header[-1] else columns[-1]}"


def gather_linked_flags(table: SourceTable, read_options: Document, roles: ColumnRoles) -> dict[str, list[str]]:
    """Make each `--link` on several yes-or-no columns a link on their names, and return the `gather` for that."""
    gather: dict[str, list[str]] = {}
    rows = top_rows(table, read_options) if any(len(link.columns) > 1 for link in roles.links) else []
    header = list(rows[0].cells) if rows else []
    for link in roles.links:
        columns = [name for name in header if is_among(name, link.columns)]
        cells = {str(row.cells.get(name, "")) for row in rows for name in columns}
        if len(columns) == len(link.columns) > 1 and any(cells) and all(map(is_yes_or_no, cells)):
            name = unused_name(link.label.lower(), [*header, *gather])
            gather[name], link.columns = columns, [name]
    return gather


def needs_row_numbers(profile: TableProfile) -> bool:
    """Return whether a table only lists items, in one column or in numbered ones, and no column identifies its rows."""
    listed = item_columns(profile)
    others = [column for column in profile.columns.values() if column not in listed and column.kind != "empty"]
    has_key = any(
        column.is_id or column.noun in words.USERS or (column.could_be_key and column.distinct_ratio >= NEARLY_UNIQUE)
        for column in others
    )
    return bool(listed) and not has_key and len(others) <= 1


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
