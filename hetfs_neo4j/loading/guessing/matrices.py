"""Recognising columns whose names are items: a matrix of ratings or of 0 and 1, and one-hot columns."""

import re
from collections import Counter
from itertools import groupby

from ..mapping.document import Document
from ..mapping.vocabulary import unused_name
from ..readers import Row
from ..readers.reshaping import is_marked, is_yes_or_no, shared_prefix
from ..tables import SourceTable
from . import labels, words
from .column import as_number
from .layouts import top_rows
from .profile import TableProfile
from .roles import ColumnRoles, is_among
from .shapes import choose_roles

_WIDE = 20  # more columns of numbers than this are unlikely to be measurements, whatever their names and scales


def guess_gather(table: SourceTable, read_options: Document, named: list[str]) -> dict[str, list[str]]:
    """Return the `gather` option for a table whose column names are items, or {} for any other table.

    Unless their names show what they list, such columns are gathered only if they make up most of the table. Columns
    that the user's flags have `named` are left alone.
    """
    rows = top_rows(table, read_options | {"gather": {"": []}})  # with any gather, an empty corner gets a name
    header = list(rows[0].cells) if rows else []
    if len(header) < 3 or any(row.cells.keys() != rows[0].cells.keys() for row in rows):
        return {}
    groups = _matrix_groups(rows, named)
    gather: dict[str, list[str]] = {}
    for columns in groups:
        noun = _noun_for(columns)
        if noun and len(columns) >= (2 if noun in words.NOUNS else 4):
            gather[unused_name(noun, [*header, *gather])] = [_pattern_for(columns, header)]
    others = [name for name in header if not any(name in columns for columns in groups)]
    gathered_count = len(header) - len(others)
    if gather or gathered_count < max(3, len(others)):
        return gather
    if gathered_count < max(10, 4 * len(others)) and _would_give_links(rows, others, table.stem):
        return {}
    lists_items = len(others) <= 1 or words.known_noun(header[0]) in words.USERS
    name = unused_name("item" if lists_items else "feature", header)
    return {name: [_pattern_for(columns, header) for columns in groups]}


def _matrix_groups(rows: list[Row], named: list[str]) -> list[list[str]]:
    """List the groups of neighbouring columns that could be a matrix, leaving out the `named` columns.

    That is one sparse matrix of numbers, or else each run of yes-or-no columns in which some rows say yes.
    """
    header = list(rows[0].cells)
    may_be_keys = header if len(header) <= _WIDE else [*header[:2], header[-1]]  # elsewhere, "The Id" is an item
    keys = [name for name in may_be_keys if words.is_id(name) or words.topic_words(name) in (["user"], ["customer"])]
    candidates = {name for name in header if name not in keys and not is_among(name, named)}
    yes_or_no = {name for name in candidates if all(is_yes_or_no(row.cells[name]) for row in rows)}
    has_two_leading_columns = len(header) > 4 and (header[1] in keys or not _holds_amounts(rows, header[1]))
    matrix = header[2:] if has_two_leading_columns else header[1:]
    if candidates.issuperset(matrix) and not yes_or_no.issuperset(matrix) and _is_sparse_matrix(rows, matrix):
        return [matrix]
    runs = [list(run) for is_run, run in groupby(header, yes_or_no.__contains__) if is_run]
    marked = {name for name in yes_or_no if any(is_marked(row.cells[name], name) for row in rows)}
    groups = [group for run in runs for group in _by_prefix(run)]
    return [group for group in groups if len(marked.intersection(group)) >= min(len(group) / 2, 3)]


def _holds_amounts(rows: list[Row], column: str) -> bool:
    """Return whether a column holds only numbers of at least 0, or yes and no."""
    cells = {str(row.cells[column]) for row in rows}
    return all(is_yes_or_no(cell) or (as_number(cell) and cell[0] != "-") for cell in cells)


def _is_sparse_matrix(rows: list[Row], columns: list[str]) -> bool:
    """Return whether the columns hold amounts on one scale, many of them empty or 0, as a matrix of ratings does."""
    if len(columns) < 3 or not all(_holds_amounts(rows, name) for name in columns):
        return False
    gaps = [sum(not is_marked(row.cells[name], name) for row in rows) for name in columns]
    # Ordinary measurements have some columns that are always filled, which in a few rows may be chance.
    most_full_columns = (0.02 if len(rows) >= 20 else 0.35) * len(columns)
    if sum(gaps) < 0.2 * len(rows) * len(columns) or gaps.count(0) > most_full_columns:
        return False
    highest = [max(float(as_number(str(row.cells[name])) or 1) for row in rows) for name in columns]
    has_traits = any(words.TRAITS.intersection(words.topic_words(name)[-1:]) for name in columns)
    return len(columns) > _WIDE or (max(highest) <= 10 * max(min(highest), 1) and not has_traits)


def _would_give_links(rows: list[Row], columns: list[str], file_stem: str) -> bool:
    """Return whether a table of only these columns would get any link suggested."""
    profile = TableProfile((row._replace(cells={name: row.cells[name] for name in columns}) for row in rows), None)
    return any(profile.sample) and bool(choose_roles(profile, file_stem, None)[0].links)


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
    are_traits = any({"is", "has", "can", "was"}.intersection(words.split_name(name)) for name in columns)
    if topic and (topic[-1] in words.NOUNS or not are_traits):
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


def gather_linked_columns(table: SourceTable, read_options: Document, roles: ColumnRoles) -> dict[str, list[str]]:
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
