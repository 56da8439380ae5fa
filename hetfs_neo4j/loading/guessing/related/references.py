"""Finding foreign keys: those that a database declares, and those that names suggest and values confirm.

Small integers occur in nearly every table's ids, so a column of integers is never linked by its values alone.
"""

from collections.abc import Collection, Sequence
from enum import IntEnum
from itertools import permutations

import numpy as np

from ....support.text import fold
from .. import words
from ..column import ColumnProfile
from . import naming
from .naming import ColumnName, parse_column_name
from .row_keys import find_composite_key, is_named_after, own_spellings
from .scanning import Reference, ScannedTable, hash_key


class NameMatch(IntEnum):
    """How plainly a column's name points to a table."""

    NONE = 0  # origin, for airports
    ROLE = 1  # reports_to, for employees
    QUALIFIED = 2  # home_team_id, for teams
    EXACT = 3  # team_id, for teams


# The more clearly the name points to a table, the smaller the share of a column's values that it must have.
_LEAST_FOUND = {NameMatch.NONE: 0.9, NameMatch.ROLE: 0.75, NameMatch.QUALIFIED: 0.5, NameMatch.EXACT: 0.3}
# These names alone show that a column is an end of an edge, unlike start and end, or x and y.
_EDGE_ENDS = {"source", "target", "src", "dst", "head", "tail", "from", "to", "node"}
_VAGUE_KEYS = {"", "name", "title", "label", "value", "index", "type"}  # which many tables have, for other things


def add_declared_references(table: ScannedTable, tables: Sequence[ScannedTable], left_out: Collection[str]) -> None:
    """Add a table's declared foreign keys to its `references`. `left_out` names the tables that were not chosen."""
    by_name = {fold(other.table.name): other for other in tables} | {other.table.name: other for other in tables}
    for foreign in table.declared.foreign:
        columns = own_spellings(table, foreign.columns)
        target = by_name.get(foreign.target) or by_name.get(fold(foreign.target))
        if not columns or any(reference.columns == columns for reference in table.references):
            continue
        if not target:
            label = naming.as_label(naming.table_words([foreign.target.rpartition(".")[2]])[0])
            is_left_out = fold(foreign.target) in map(fold, left_out)
            table.references.append(Reference(columns, label=label, is_left_out=is_left_out))
            continue
        target_columns = own_spellings(target, foreign.target_columns) or target.key
        target.key = target.key or target_columns
        if len(columns) == len(target_columns) and sorted(target_columns) == sorted(target.key):
            table.references.append(Reference([columns[target_columns.index(name)] for name in target.key], target))
        elif len(target_columns) == 1 and target.alias in (None, target_columns[0]):
            target.alias = target_columns[0]
            table.references.append(Reference(columns, target, by_alias=True))


def add_inferred_references(table: ScannedTable, tables: Sequence[ScannedTable]) -> None:
    """Add a reference for each other column whose name points to a table that also has the column's values."""
    declared = {name for foreign in table.declared.foreign for name in own_spellings(table, foreign.columns)}
    # Where foreign keys are declared, a column that has none is unlikely to be one.
    weakest = NameMatch.QUALIFIED if declared else NameMatch.NONE
    for column in table.columns.values():
        if column.name in declared or column.kind in ("empty", "boolean", "date", "number"):
            continue
        candidates = []
        for target in (other for other in tables if len(other.key) == 1):
            match = _match_name(column, table, target)
            if [column.name] == table.key and (
                match < NameMatch.EXACT or _key_ownership(target) <= _key_ownership(table)
            ):
                continue
            if target is table and column.cells == table.columns[table.key[0]].cells:
                continue  # a copy of the key
            if match >= weakest and (confirmed := _check_values(column, target, match)):
                share, reference = confirmed
                candidates.append(((match, share, _key_ownership(target)), reference))
        if candidates:
            reference = max(candidates, key=lambda candidate: candidate[0])[1]
            if reference.by_alias and reference.target and (title := reference.target.title):
                reference.target.alias = title.name
            table.references.append(reference)


def _key_ownership(table: ScannedTable) -> tuple[bool, bool, int, str]:
    """Return a sort key that is highest for the table that a key belongs to, among tables that share the key."""
    is_named_so = parse_column_name(table.key[0]).joined in ("", table.noun)
    return is_named_so, bool(table.title), len(table.hashes(table.key)), table.table.name


def _match_name(column: ColumnProfile, table: ScannedTable, target: ScannedTable) -> NameMatch:
    """Rate how plainly the name of a column of `table` points to the table `target`."""
    name, key = parse_column_name(column.name), parse_column_name(target.key[0])
    nouns = {target.noun, key.joined} - _VAGUE_KEYS
    nouns |= {noun for noun, label in words.WORKS.items() if words.WORKS.get(target.noun) == label}
    if not _may_hold_ids(column, name, key):
        return NameMatch.NONE
    subjects = {name.joined} if column.kind == "integer" else {name.joined, name.joined.removesuffix("name")}
    if subjects & nouns:  # but in its own table, order_number is no other order
        return NameMatch.NONE if target is table else NameMatch.EXACT
    is_plainly_an_id = bool(name.id_word) or column.kind != "integer"
    without_roles = "".join(word for word in name.subject if word not in naming.ROLE_WORDS)
    endings = ["".join(name.subject[start:]) for start in range(len(name.subject))]
    if len(name.subject) == 1:  # words may be glued, as in hometeamid
        endings += [noun for noun in nouns if len(noun) > 3 and name.joined.endswith(noun)]
    if without_roles in nouns or (is_plainly_an_id and nouns.intersection(endings)):
        return NameMatch.QUALIFIED
    is_edge_end = (
        not without_roles.removesuffix("node")
        and (bool(name.id_word) or name.joined in _EDGE_ENDS)
        and any(words.are_edge_ends(*pair) for other in table.columns for pair in permutations((column.name, other)))
    )
    if target is table:
        has_role = name.joined == "parent" or name.joined in words.PEERS
    else:  # as product_id for shop_product
        has_role = is_edge_end or (bool(name.id_word) and is_named_after(column.name, target))
    nouns.add(naming.as_noun(target.words[-1:]))
    return NameMatch.ROLE if has_role or nouns & naming.nouns_for_role(name) else NameMatch.NONE


def _may_hold_ids(column: ColumnProfile, name: ColumnName, key: ColumnName) -> bool:
    """Return False for integers that are named as counts (`orders`), or as another numbering than the `key`."""
    if column.kind != "integer":
        return True
    if name.id_word:
        return name.id_word in (key.id_word, "id", "ids", "key", "fk", "ref") or not key.id_word
    last_word = column.words[-1]
    return naming.singular(last_word) == last_word and not column.name_has(["num", "count", "total", "of"])


def _check_values(column: ColumnProfile, target: ScannedTable, match: NameMatch) -> tuple[float, Reference] | None:
    """Check a column's sampled values against a table's key, or else its titles, given how well the names `match`.

    Return the share of the values that the table has, and the reference. Return None if it has too few.
    """
    key = target.columns[target.key[0]]
    if match == NameMatch.NONE and ("integer" in (key.kind, column.kind) or len(column.texts) < 3):
        return None
    choices = [(key.name, False)]
    if column.holds_lists:
        choices.append((key.name, True))
    title = target.title
    may_hold_titles = match > NameMatch.NONE and column.kind == "text" and title is not key
    if may_hold_titles and title and target.alias in (None, title.name) and target.distinct_share([title.name]) == 1:
        choices.append((title.name, False))
    best: tuple[float, Reference] | None = None
    for target_column, as_lists in choices:
        values = [hash_key(value) for value in (column.rows_per_item if as_lists else column.texts)]
        known = target.hashes([target_column])
        found = int(np.isin(values, known).sum()) if values else 0
        # A table may list only some of the things that are referred to, such as the best-known films.
        share = found / max(min(len(values), len(known)) if match == NameMatch.EXACT else len(values), 1)
        if share >= _LEAST_FOUND[match] and (not best or as_lists or share > best[0]):
            best = share, Reference([column.name], target, by_alias=target_column != key.name, holds_lists=as_lists)
    return best


def add_composite_references(target: ScannedTable, tables: Sequence[ScannedTable]) -> None:
    """Add references to a table with a key of several columns, from tables that have the same columns and values.

    A pair of references such as user and film is no such key, as ratings and tags both have that by chance.
    """
    first_two = list(target.columns)[:2]
    others = [table for table in tables if table is not target and own_spellings(table, first_two)]
    if len(target.key) == 1 or not others:
        return
    key = target.key or find_composite_key(target)
    referring = {name for reference in target.references for name in reference.columns}
    if not 1 < len(key) < min(5, len(target.columns)) or all(
        name in referring or words.known_noun(name) for name in key
    ):
        return
    for table in others:
        columns = own_spellings(table, key)
        is_referred_to = any(reference.target is table for reference in target.references)
        if not columns or table.declared.foreign or is_referred_to:
            continue
        if np.isin(table.hashes(columns), target.hashes(key)).mean() >= 0.9:
            target.key = key
            table.references = [reference for reference in table.references if reference.columns[0] not in columns]
            table.references.append(Reference(columns, target))


def add_references_without_tables(
    table: ScannedTable, tables: Sequence[ScannedTable], left_out_nouns: Collection[str]
) -> None:
    """Add a reference for each other column that names things which no table lists, as `userId` beside films does.

    `left_out_nouns` are the names of the source's tables that are not being loaded.
    """
    taken = {name for reference in table.references for name in reference.columns}
    for column in table.columns.values():
        name = parse_column_name(column.name)
        if column.name in taken or [column.name] == table.key or not name.subject or not column.could_be_key:
            continue
        is_left_out = name.joined in left_out_nouns
        namesakes = [other for other in tables if other.noun == name.joined and other is not table and other.key]
        if not (_names_other_things(column, table) or (column.is_id and (is_left_out or namesakes))):
            continue
        if any(_repeats_reference(table, other, column) for other in table.references):
            continue
        if column.noun in words.PEERS and table.references:
            table.references.append(Reference([column.name], table.references[0].target, table.references[0].label))
            continue
        label = words.NOUNS.get(column.noun) or naming.as_label(name.subject)
        unmatched = namesakes[0] if namesakes else None
        table.references.append(Reference([column.name], label=label, is_left_out=is_left_out, unmatched=unmatched))
    order = list(table.columns)
    table.references.sort(key=lambda reference: order.index(reference.columns[-1]))


def _names_other_things(column: ColumnProfile, table: ScannedTable) -> bool:
    """Return whether a column holds ids that rows share, or the users or items of a table that has no key."""
    if not column.is_id:
        is_known = column.noun in words.USERS or column.noun in words.WORKS or column.noun in words.PEERS
        return is_known and not table.key and not column.holds_lists
    if parse_column_name(column.name).joined == table.noun:  # order_id in a table of the orders' lines
        return not table.key and len(table.words) == 1 and bool(column.noun)
    if column.noun:
        return True
    return len(column.texts) <= 0.9 * column.filled and not is_named_after(column.name, table)


def _repeats_reference(table: ScannedTable, reference: Reference, column: ColumnProfile) -> bool:
    """Return whether a column such as `movie_name` only repeats a reference such as `movie_id`."""
    referring = table.columns[reference.columns[0]]
    return referring.is_id and not column.is_id and referring.noun == column.noun
