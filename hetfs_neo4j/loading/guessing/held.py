"""Working out from a database's keys how it holds a table for which it stores no mapping.

Release 0.2.0 stored no mappings, and its guesses differ from today's. They are not imitated here. The table's values
are compared with the stored nodes instead, which gives the flags that read the table in the same way again.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from copy import deepcopy
from dataclasses import dataclass
from itertools import combinations, islice, product

from ...model.settings import Settings
from ..mapping import values
from ..mapping.document import Document, validate_mapping
from ..mapping.vocabulary import property_name, type_name
from ..readers import Nested, Row
from ..readers.reshaping import rows_of
from ..spec import ColumnSpec
from ..staging.keys import tidy_key
from ..tables import SourceTable
from . import labels, words
from .profile import TableProfile
from .roles import ColumnRoles, LinkRole

_ROWS = 2000  # of the table, which are compared with the database
_MOST_KEY_COLUMNS = 12  # that are tried as the key of each label
HeldLinks = list[tuple[str, str, str]]  # a node's relationships: the type, and the other node's label and key


@dataclass
class HeldGraph:
    """What a database can say about its nodes."""

    settings: Settings
    links_of: Callable[[str, list[str]], dict[str, HeldLinks]]  # for a label and some keys, those that are stored


def held_roles(
    profile: TableProfile, rows: list[Row], held: HeldGraph, fresh: ColumnRoles | None
) -> ColumnRoles | None:
    """Return the roles of a table's columns that the stored nodes show, or None if no row is among those nodes.

    `profile` and `rows` are a sample of the table. Where the database leaves a choice, the `fresh` guess decides.
    """
    rows = [row for row in rows if not row.problem][:_ROWS]
    best: tuple[tuple[bool, bool, int, int], ColumnRoles] | None = None
    for label, key, is_named_so in key_candidates(profile, held.settings):
        row_keys = [_key_of(row, key) for row in rows]
        stored = held.links_of(label, sorted(set(row_keys) - {""}))
        if not stored:
            continue
        found = [(row, stored[row_key]) for row, row_key in zip(rows, row_keys, strict=True) if row_key in stored]
        is_fresh_key = bool(fresh and (fresh.label, fresh.key) == (label, key))
        roles = ColumnRoles(label, key, label_from=fresh.label_from if fresh and is_fresh_key else None)
        roles.links = _held_links(found, [name for name in profile.columns if name != key[0]], fresh, is_fresh_key)
        rank = (is_named_so, is_fresh_key, len(roles.links), len(stored))
        if (is_named_so or is_fresh_key or roles.links) and (not best or rank > best[0]):
            best = rank, roles
    if not best:
        return None
    _add_texts_and_weights(best[1], profile, held.settings)
    return best[1]


def likely_roles(
    profile: TableProfile, held: HeldGraph, label: str, key: list[str], some_links: HeldLinks
) -> ColumnRoles:
    """Return the roles by which a table was probably loaded before, when none of its rows is among the stored nodes.

    The rows are `label` nodes with this `key`, and `some_links` are relationships of such stored nodes. Each label that
    they lead to is linked from the columns that have its stored keys, or else from those that are named for it.
    """
    roles = ColumnRoles(label, key)
    columns = [column for column in profile.columns.values() if column.name not in key[:1]]
    for other in sorted({other for _, other, _ in some_links}):
        types = sorted({type_ for type_, linked, _ in some_links if linked == other})
        named = [column.name for column in columns if labels.label_for_link(column) == other]
        matching = [
            column.name
            for column in columns
            if (column.kind != "integer" or column.is_id)  # counts and ratings would match ids by chance
            and held.links_of(other, list(column.rows_per_item)[:_ROWS])
        ]
        names = [name for name in matching if name in named] or matching or named or ["COLUMN"]
        type_from = next((column.name for column in columns if set(types) & set(map(type_name, column.texts))), None)
        if type_from or len(types) == 1:
            roles.links.append(LinkRole(other, names, None if type_from else types[0], type_from=type_from))
            continue
        for type_ in types:  # each has a column of its own, and is usually named after that
            own = [name for name in names if type_name(name) in type_]
            roles.links.append(LinkRole(other, own or ["COLUMN"], type_))
    _add_texts_and_weights(roles, profile, held.settings)
    return roles


def _add_texts_and_weights(roles: ColumnRoles, profile: TableProfile, settings: Settings) -> None:
    """Add to `roles` the columns of the texts, weights and ranks that a database's `settings` name."""
    by_property = {property_name(name): name for name in profile.columns}
    roles.texts = [by_property[text] for label, text in settings.texts if label == roles.label and text in by_property]
    for link in roles.links:
        types = [link.type] if link.type else [type_name(text) for text in profile.column(link.type_from or "").texts]
        for source in filter(None, map(settings.weights.get, types)):
            setattr(link, "rank" if source.kind == "rank" else "weight", by_property.get(source.property))


def key_candidates(profile: TableProfile, settings: Settings) -> Iterator[tuple[str, list[str], bool]]:
    """Yield each stored label with columns that might give its keys, and whether its key property is named for them."""
    columns = list(profile.columns.values())
    years_and_makers = [column.name for column in columns if "year" in column.words or column.noun in words.MAKERS][:4]
    for label, key_property in settings.keys.items():
        for position, column in enumerate(columns):
            is_named_so = property_name(column.name) == key_property
            if is_named_so or (position < _MOST_KEY_COLUMNS and column.could_be_key):
                yield label, [column.name], is_named_so
            if str(key_property).rstrip("_") == "id" and labels.is_title(column):  # as in "Heat (1995)"
                for name in years_and_makers:
                    yield label, [column.name, name], True
                for first, second in combinations(years_and_makers, 2):
                    yield label, [column.name, first, second], True
                    yield label, [column.name, second, first], True


def _key_of(row: Row, key: list[str]) -> str:
    """Return the node key that these columns give for a row, or "" if they give none."""
    try:
        return tidy_key(values.key([ColumnSpec(column=name) for name in key], row))
    except (values.BadValue, KeyError):
        return ""


def _held_links(
    found: list[tuple[Row, HeldLinks]], columns: list[str], fresh: ColumnRoles | None, is_fresh_key: bool
) -> list[LinkRole]:
    """List the links by which the cells of some rows name the nodes that the rows' stored nodes are linked to.

    `found` has each row with the relationships of its stored node. If the key `is_fresh_key`, one such row is enough
    for a link of the `fresh` guess.
    """
    fresh_types = {
        (link.label, name): fresh.relationship_of(link, link.columns[0])[0]
        for link in (fresh.links if fresh and is_fresh_key else [])
        for name in link.columns
        if fresh
    }
    links: dict[tuple[str, str | None, str | None], list[str]] = defaultdict(list)
    for name in columns:
        filled = [(row, held) for row, held in found if row.cells.get(name)]
        matches: dict[str, list[tuple[Row, set[str]]]] = defaultdict(list)  # by label: rows, with the matching types
        for row, held in filled:
            types: dict[str, set[str]] = defaultdict(set)
            for type_, label, key in held:
                if _cell_has_key(row, name, key):
                    types[label].add(type_)
            for label, matching in types.items():
                matches[label].append((row, matching))
        if not matches:
            continue
        label = max(matches, key=lambda label: (len(matches[label]), (label, name) in fresh_types))
        if (label, name) in fresh_types or len(matches[label]) > len(filled) / 2:
            links[label, *_held_type(matches[label], columns, fresh_types.get((label, name)))].append(name)
    return [LinkRole(label, names, type_, type_from=type_from) for (label, type_, type_from), names in links.items()]


def _cell_has_key(row: Row, column: str, key: str) -> bool:
    """Return whether a row's cell is a node's key, or holds it as an item of a list or in an object."""
    cell = row.cells[column]
    if isinstance(cell, Nested):
        return repr(key) in repr(cell.data)
    if isinstance(cell, list):
        return key in cell
    if key not in cell or not key:
        return False
    return key == cell or bool(re.search(rf"""(^|[|;,/\['"])\s*{re.escape(key)}\s*($|[|;,/\]'"])""", cell))


def _held_type(
    matches: list[tuple[Row, set[str]]], columns: list[str], fresh_type: str | None
) -> tuple[str | None, str | None]:
    """Return the type of a link's stored relationships and None, or None and the column that gives their types.

    `matches` has each row with the types that lead to the node which it names.
    """
    for name in columns:
        if all(isinstance(cell := row.cells.get(name), str) and type_name(cell) in types for row, types in matches):
            return None, name
    counts = Counter(type_ for _, types in matches for type_ in types)
    return max(counts, key=lambda type_: (counts[type_], type_ == fresh_type, type_)), None


def have_same_shape(held: ColumnRoles, fresh: ColumnRoles) -> bool:
    """Return whether two sets of roles give the same labels, keys, relationships and weights."""

    def shape(roles: ColumnRoles) -> set[object]:
        """Return the row's label and key, and for each link's column its label, type, weight and condition."""
        return {(roles.label, *roles.key)} | {
            (
                *(link.label, column, link.type_from or roles.relationship_of(link, link.columns[0])[0]),
                *(link.weight, link.rank, link.weight_field, link.link_if),
            )
            for link in roles.links
            for column in link.columns
        }

    return shape(held) == shape(fresh)


def with_held_cells(mapping: Document, table: SourceTable, held: HeldGraph, *, may_undo_split: bool) -> Document:
    """Return a copy of a one-table mapping without the rules for cells that the stored keys contradict.

    These are merged spellings, ignored numbers such as -1, names that are kept whole and, if `may_undo_split`, the
    splitting of cells that the database has as whole keys.
    """
    adapted = deepcopy(mapping)
    for link, side in product(adapted["table"][0].get("relationship", []), ("from", "to")):
        end = link[side]
        if end["label"] not in held.settings.keys:
            continue
        separator = end.get("split")
        for entry in end.get("key") or end["each"]:
            lists = _cells_with(separator, entry["column"], table, mapping) if separator and may_undo_split else []
            numbers = [text for text in entry.get("ignore", []) if re.fullmatch(r"-[\d.]+", text)]
            parts = {name: name.split(separator)[0].strip() for name in end.get("keep", [])}
            wanted = [*entry.get("replace", {}), *numbers, *parts, *parts.values(), *lists]
            stored = held.links_of(end["label"], wanted) if wanted else {}
            entry["replace"] = {text: usual for text, usual in entry.get("replace", {}).items() if text not in stored}
            entry["ignore"] = [text for text in entry.get("ignore", []) if text not in numbers or text not in stored]
            end["keep"] = [name for name, part in parts.items() if name in stored or part not in stored]
            if 2 * sum(cell in stored and cell not in parts for cell in lists) > len(lists):
                end |= {"split": None, "guard": None, "keep": None}
            _drop_empty_options(entry)
        _drop_empty_options(end)
    return adapted


def _cells_with(separator: str, column: str, table: SourceTable, mapping: Document) -> list[str]:
    """List the first cells of a column that hold the separator, as the table's `mapping` reads them."""
    spec = validate_mapping(mapping, "The guessed mapping").tables[0]
    with closing(rows_of(table, spec)) as rows:
        cells = (row.cells.get(column) for row in rows)
        return list(islice((cell for cell in cells if isinstance(cell, str) and separator[0] in cell), _ROWS))


def _drop_empty_options(entry: Document) -> None:
    """Remove the options that have no value from a part of a mapping, as its stored form has none."""
    for name in [name for name, value in entry.items() if not value]:
        del entry[name]
