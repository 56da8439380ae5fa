"""Repeating a load by the mapping that the database stores for it.

The stored mapping decides the shape of the graph: labels, keys, links, types, separators, and which columns go on a
relationship. But the table may have new rows, so whatever merely describes its values is brought up to date.
"""

from copy import deepcopy
from typing import cast

from ...support.text import listed, quoted
from ..mapping.document import Document
from ..mapping.items import BRACKETS
from ..mapping.vocabulary import unused_name
from ..options import LAYOUT_OPTIONS, LoadOptions
from ..spec import MappingSpec
from ..staging.staged import LoadIdentity
from ..tables import SourceTable
from .commands import flag_values
from .flags import roles_from_flags
from .guess import MappingGuess, guess_with_roles
from .kept import add_spellings, key_entries, property_entries, widen_type
from .roles import roles_in_mapping

# These options change nothing in how a row is read. So they do not make another load, and they are never stored.
_PER_RUN_OPTIONS = ("save_mapping", "skip_bad_rows", "language")


def stored_flags(options: LoadOptions) -> dict[str, list[str]]:
    """Return the options that shape the graph as a database stores them: sorted, as the command line spells them."""
    return {name: sorted(flag_values(name, value)) for name, value in options.items() if name not in _PER_RUN_OPTIONS}


def load_identity(table: SourceTable, options: LoadOptions, guess: MappingGuess) -> LoadIdentity:
    """Return the table's name, the user's flags and the column names, by which a later load is known as a repeat."""
    columns = sorted(guess.profiled.profile.columns)
    if "columns" in guess.profiled.read_options and "columns" not in options:  # made-up names are themselves a guess
        columns = [str(position) for position in range(len(columns))]
    return LoadIdentity(table.stem, stored_flags(options), columns)


def stored_form(mapping: MappingSpec) -> Document:
    """Return a guessed mapping as a database stores it: with all short forms written out, and no defaults."""
    document = mapping.model_dump(by_alias=True, exclude_defaults=True)
    for section in (document, *document["table"]):
        for option in _PER_RUN_OPTIONS:
            section.pop(option, None)
    for section in document["table"]:
        for entry in _column_entries(section):
            entry.get("ignore", []).sort()  # so that equal mappings compare as equal
    return document


def describe_cell_rules(mapping: MappingSpec) -> list[str]:
    """Return the lines of a load's report on where a stored mapping splits cells, and which values it skips."""
    lines = [
        f"The cells of {listed(quoted(part.column) for part in end.key or end.each)} are split at {quoted(end.split)}."
        for entry in mapping.tables[0].relationships
        for end in (entry.start, entry.end)
        if end.split and end.split != BRACKETS
    ]
    entries = _column_entries(stored_form(mapping)["table"][0])
    if ignored := sorted({text for entry in entries for text in entry.get("ignore", [])}):
        lines.append(f"These values count as empty: {listed(map(quoted, ignored))}.")
    return lines


def guess_with_stored_roles(table: SourceTable, options: LoadOptions, stored: MappingSpec) -> MappingGuess:
    """Guess a table's mapping afresh, but keep the key, link and text columns of the database's stored mapping."""
    stored_roles = roles_in_mapping(stored)
    for link in stored_roles.links:
        if not link.weight_field:
            link.field = None  # it stays in the stored mapping, and the new rows may have no objects to confirm it
    cell_options: LoadOptions = {"split": options.get("split"), "field": options.get("field")}
    roles = roles_from_flags(cell_options, stored_roles)
    roles.time, roles.keep_case = stored_roles.time, "keep_case" in options
    layout = {name: value for name in (*LAYOUT_OPTIONS, "columns") if (value := getattr(stored.tables[0], name))}
    return guess_with_roles(table, options | cast(LoadOptions, layout), roles)


def updated_mapping(stored: Document, fresh: MappingGuess) -> Document:
    """Return a copy of the database's `stored` mapping, extended to cover the values that the table has now.

    `fresh` is a new guess with the same key and link columns, and gives the file's encoding and layout. New markers of
    missing values are ignored, a property's type is widened to fit, a link that had no lists may get a separator, and a
    column that was empty becomes a property.
    """
    updated = deepcopy(stored)
    fresh_document = stored_form(fresh.mapping)
    (section,), (fresh_section,) = updated["table"], fresh_document["table"]
    (node,), (fresh_node,) = section["node"], fresh_section["node"]
    relationships = section.get("relationship", [])
    fresh_relationships = fresh_section.get("relationship", [])

    # A few numbers may not show the decimal mark that the earlier rows did.
    decimal_mark = fresh_section.get("decimal", section.get("decimal"))
    updated["table"] = [fresh_section | {name: section[name] for name in ("node", "relationship") if name in section}]
    if decimal_mark:
        updated["table"][0]["decimal"] = decimal_mark
    if fresh_document.get("tidy_keys"):
        updated["tidy_keys"] = True

    stored_columns = {entry["column"] for entry in _column_entries(section)}
    for owner, fresh_owner in zip([node, *relationships], [fresh_node, *fresh_relationships], strict=True):
        _update_properties(owner, fresh, decimal_mark)
        for name, entry in fresh_owner.get("properties", {}).items():
            if entry["column"] not in stored_columns:
                properties = owner.setdefault("properties", {})
                properties[unused_name(name, {*properties, updated["keys"][node["label"]]})] = entry
    for relationship, fresh_relationship in zip(relationships, fresh_relationships, strict=True):
        _update_link_end(_link_end(relationship, node["label"]), _link_end(fresh_relationship, node["label"]))
    _add_placeholders(section, fresh_section, fresh)
    return updated


def _update_properties(owner: Document, fresh: MappingGuess, decimal_mark: str | None) -> None:
    """Widen the property types in `owner`, a node or relationship of a stored mapping, to fit the table now.

    A rank column that holds a 0 gets `add = 1`, as ranks count from 1. `fresh` has the columns' current statistics.
    """
    for name, entry in owner.get("properties", {}).items():
        column = fresh.profiled.profile.column(entry["column"])
        if column.filled and not entry.get("field"):
            is_weight = name in (owner.get("weight"), owner.get("rank"))
            widen_type(entry, column.property_type(decimal_mark), is_weight=is_weight)
        if name == owner.get("rank") and column.has_zero:
            entry["add"] = 1


def _link_end(relationship: Document, row_label: str) -> Document:
    """Return the end ("from" or "to") of a mapping's relationship that is not the node the row describes."""
    start: Document = relationship["from"]
    end: Document = relationship["to"]
    return end if start["label"] == row_label and "missing" not in start else start


def _update_link_end(end: Document, fresh_end: Document) -> None:
    """Update, in place, how a relationship end of a stored mapping splits cells, from the newly guessed end.

    An end with no `split` or `field` takes those of `fresh_end`. If both split alike, `guard` and `keep` are merged in.
    So are new spellings of a value.
    """
    for entry, fresh_entry in zip(
        end.get("key") or end["each"], fresh_end.get("key") or fresh_end["each"], strict=True
    ):
        add_spellings(entry, fresh_entry, of_new_values=True)
    if "split" not in end and "field" not in end:
        end |= {option: fresh_end[option] for option in ("split", "field") if option in fresh_end}
    if "split" in end and end["split"] == fresh_end.get("split"):
        if fresh_end.get("guard"):
            end["guard"] = True
        _extend_list(end, "keep", fresh_end.get("keep", []))


def _add_placeholders(section: Document, fresh_section: Document, fresh: MappingGuess) -> None:
    """Add the table's current markers of missing values, such as "N/A", to a stored mapping's `ignore` lists.

    `section` is the stored [[table]], which is changed in place, and `fresh_section` is that of the new guess `fresh`.
    """
    ignored = {name: sorted(column.placeholders) for name, column in fresh.profiled.profile.columns.items()}
    for entry in _column_entries(section):
        _extend_list(entry, "ignore", ignored.get(entry["column"], []))
    # Keys also ignore a row of totals, and placeholders within lists.
    fresh_keys = {entry["column"]: entry.get("ignore", []) for entry in key_entries(fresh_section)}
    for entry in key_entries(section):
        _extend_list(entry, "ignore", fresh_keys.get(entry["column"], []))


def _extend_list(entry: Document, option: str, values: list[str]) -> None:
    """Append to the list `entry[option]` the values that it lacks. The list is created only if there are any."""
    present = entry.get(option, [])
    if missing := [value for value in values if value not in present]:
        entry[option] = present + missing


def _column_entries(section: Document) -> list[Document]:
    """List the `{"column": ...}` entries of a mapping's [[table]] that give keys or properties."""
    return [*key_entries(section), *property_entries(section)]
