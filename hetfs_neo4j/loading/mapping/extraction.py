"""Applies a mapping to a table's rows, and collects the nodes and relationships that they mention."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...support.text import counted, quoted
from ..advice import advice
from ..readers import Row, line_error
from ..readers.reshaping import is_marked
from ..spec import ColumnSpec, EndSpec, MappingSpec, NodeSpec, RelationshipSpec, TableSpec
from ..staging.keys import tidy_key
from ..staging.property_file import Properties
from ..staging.spool import Link, Place, Spool
from . import values
from .values import AmbiguousNumber, BadValue
from .vocabulary import GraphNames, type_name


class _RowNode(NamedTuple):
    """The node that one row describes. `labels` are those from a `label_from` column."""

    key: str
    properties: Properties
    labels: list[str]


# The relationships that one row gives for one [[table.relationship]]: start keys, end keys, type, weight and other
# properties. Every start is joined to every end. It is a plain tuple because one is built for each row.
_RowRelationships = tuple[Sequence[str], Sequence[str], str, float | None, Properties]


class _CompiledEntry:
    """One [[table.relationship]] of a mapping, with what is the same for every row worked out in advance."""

    def __init__(self, entry: RelationshipSpec, mapping: MappingSpec) -> None:
        """Work out, once for all rows, how to read the two ends of one [[table.relationship]]."""
        self.entry = entry
        self.read_starts = _key_reader(entry.start, mapping.tidy_keys)
        self.read_ends = _key_reader(entry.end, mapping.tidy_keys)
        self.may_create_ends = (mapping.creates(entry.start), mapping.creates(entry.end))
        self.item_column = entry.item_column
        self.uses_aliases = entry.start.by_alias or entry.end.by_alias
        self.links: dict[str, Link] = {}  # by the relationship types seen so far


class Extractor:
    """Applies a mapping to rows from any source, and adds their nodes and relationships to a spool."""

    def __init__(self, mapping: MappingSpec, spool: Spool) -> None:
        """Set up the reading of rows by `mapping`. `spool` collects their nodes and relationships."""
        self._mapping = mapping
        self._spool = spool
        self._findings = spool.findings
        self._normalize_key: Callable[[str], str] = tidy_key if mapping.tidy_keys else str
        self._key_by_alias: dict[tuple[str, str], str] = {}  # by label and alias
        self._name_checkers: dict[tuple[str, str], GraphNames] = {}  # by "label" or "type", and column
        self.weightings: dict[str, tuple[str, str]] = {}  # `RelationshipSpec.weighting`, by relationship type
        self.times: dict[str, str] = {}  # the property that holds the time, by relationship type

    def learn_aliases(self, table: TableSpec, source: str, rows: Iterable[Row]) -> None:
        """Record which node key each value of an `alias` column stands for, so relationships can use either.

        Call it for every table with aliases before any `add`. `source` names the file in messages.
        """
        alias_columns = [(node, [ColumnSpec(column=node.alias)]) for node in table.nodes if node.alias]
        for row in rows:
            if row.problem:
                continue
            for node, alias_column in alias_columns:
                try:
                    alias = self._normalize_key(values.key(alias_column, row))
                    key = self._normalize_key(values.key(node.key, row))
                except BadValue as error:
                    raise line_error(source, row.line, str(error)) from None
                if alias and key and (first := self._key_by_alias.setdefault((node.label, alias), key)) != key:
                    problem = f"the alias {quoted(alias)} stands for both {quoted(first)} and {quoted(key)}."
                    raise line_error(source, row.line, f"{problem} Give each {node.label} its own.")

    def add(self, table: TableSpec, source: str, rows: Iterable[Row]) -> None:
        """Add the nodes and relationships of a table's rows to the spool. `source` names the file in messages.

        Each row is read completely before any of it is added, so a bad row is reported and adds nothing.
        """
        findings, node_entries = self._findings, table.nodes
        entries = [_CompiledEntry(entry, self._mapping) for entry in table.relationships]
        if table.skip_bad_rows:
            findings.bad.may_skip.add(source)
        mended_rows = first_mended_line = 0
        for row in rows:
            findings.rows += 1
            try:
                if row.problem:
                    raise ValueError(row.problem)
                nodes = [self._read_node(entry, table, row) for entry in node_entries] if node_entries else ()
                relationships = []
                for compiled in entries:
                    for part in values.rows_by_item(compiled.item_column, row) if compiled.item_column else (row,):
                        if mentioned := self._read_relationships(compiled, table, part):
                            relationships.append((compiled, mentioned, part))
            except AmbiguousNumber as error:
                raise line_error(source, row.line, str(error)) from None
            except (BadValue, ValueError) as error:
                findings.bad.add(source, row.line, str(error))
                continue
            if row.mended:
                mended_rows += 1
                first_mended_line = first_mended_line or row.line
            if nodes:
                self._add_nodes(node_entries, nodes, (source, row.line))
            elif not relationships and not (entries[0].read_starts(row) and entries[0].read_ends(row)):
                # Beside a node an empty list is ordinary, such as a film with no genres. Here the row gave nothing.
                empty_end = entries[0].entry.end if entries[0].read_starts(row) else entries[0].entry.start
                findings.skipped.add(f"{source}, line {row.line}: no {empty_end.label}")
            for compiled, mentioned, part in relationships:
                self._add_relationships(compiled, mentioned, part, (source, row.line))
        if mended_rows:
            rows_of_file = f"{counted(mended_rows, 'row')} of {source}"
            findings.assumptions.append(
                f"Quotes are part of a value in {rows_of_file}, first on line {first_mended_line}."
            )

    def _read_node(self, entry: NodeSpec, table: TableSpec, row: Row) -> _RowNode | None:
        """Return the node that a row describes, or None if its key is empty."""
        if not (key := self._normalize_key(values.key(entry.key, row))):
            return None
        labels = self._names_in_cell("label", entry.label_from, row) if entry.label_from else []
        return _RowNode(key, values.properties(entry.properties, row, table.decimal), labels)

    def _read_relationships(self, compiled: _CompiledEntry, table: TableSpec, row: Row) -> _RowRelationships | None:
        """Read the relationships that one row gives for one [[table.relationship]] of the mapping.

        Return their start keys, end keys, type, weight and other properties. Return None if either end has no key, or
        if the column of `link_if` says no.
        """
        entry = compiled.entry
        starts, ends = compiled.read_starts(row), compiled.read_ends(row)
        if not starts or not ends or (entry.link_if and not is_marked(row.cells[entry.link_if], entry.link_if)):
            return None
        if len(starts) > 1 and len(ends) > 1 and entry.rank_by_order:
            raise ValueError(f"both ends of {entry.type} are lists, so neither gives rank_by_order. Remove it.")
        type_ = entry.type
        if entry.type_from:
            type_, *further_types = self._names_in_cell("type", entry.type_from, row) or [type_]
            if further_types or not type_:
                raise ValueError(f"column {quoted(entry.type_from)} has to hold one type. Correct it.")
        if not entry.properties:
            return starts, ends, type_, None, {}
        properties = values.properties(entry.properties, row, table.decimal)
        return starts, ends, type_, _pop_weight(entry, properties, row), properties

    def _names_in_cell(self, kind: str, column: str, row: Row) -> list[str]:
        """Return the checked labels or relationship types in a row's cell. `kind` is "label" or "type"."""
        if (kind, column) not in self._name_checkers:
            spelling = type_name if kind == "type" else str
            self._name_checkers[kind, column] = GraphNames(kind, f"The column {quoted(column)}", spelling)
        cell = row.cells[column]
        texts = [cell] if isinstance(cell, str) else cell
        return [self._name_checkers[kind, column](text) for text in texts if text]

    def _add_nodes(self, entries: Sequence[NodeSpec], nodes: Sequence[_RowNode | None], place: Place) -> None:
        """Collect one row's nodes for loading, and count the row as skipped if a node is None (has no key).

        `entries` are the [[table.node]] sections that gave the `nodes`, and `place` is the row's file and line.
        """
        label_without_key = None
        for entry, node in zip(entries, nodes, strict=True):
            if node is None:
                label_without_key = entry.label
                continue
            add = self._spool.add_properties if entry.missing == "skip" else self._spool.add_node
            add(entry.label, node.key, node.properties, place)
            for label in node.labels:
                if label != entry.label:
                    self._spool.more_labels[entry.label, label][node.key] = None
        if label_without_key:
            self._findings.skipped.add(f"{place[0]}, line {place[1]}: no {label_without_key}")

    def _add_relationships(
        self, compiled: _CompiledEntry, mentioned: _RowRelationships, row: Row, place: Place
    ) -> None:
        """Collect for loading a relationship from each start key to each end key that one row gave.

        `mentioned` is the result of `_read_relationships`, and `place` is the row's file and line.
        """
        starts, ends, type_, weight, properties = mentioned
        entry = compiled.entry
        link = compiled.links.get(type_) or self._register_type(compiled, type_)
        row_hash = hash(repr(row.whole)) if entry.weight else 0  # so that a repeated row adds its weight once
        position = 0
        for start in starts:
            for end in ends:
                position += 1
                keys = self._resolve_aliases(entry, start, end, place) if compiled.uses_aliases else (start, end)
                if keys:
                    value = position if entry.rank_by_order else weight
                    self._spool.add_relationship(
                        link, keys, compiled.may_create_ends, value, row_hash, properties, place
                    )

    def _register_type(self, compiled: _CompiledEntry, type_: str) -> Link:
        """Record how a newly seen relationship type is weighted and timed, and cache and return its Link."""
        entry = compiled.entry
        if entry.weighting and self.weightings.get(type_, ("",))[0] != "max":
            self.weightings[type_] = entry.weighting
        if entry.time:
            self.times[type_] = entry.time
        compiled.links[type_] = Link(type_, entry.start.label, entry.end.label)
        return compiled.links[type_]

    def _resolve_aliases(self, entry: RelationshipSpec, start: str, end: str, place: Place) -> tuple[str, str] | None:
        """Return a relationship's start and end keys, translating an end that is given by an alias.

        For an unknown alias, report a dangling reference at `place` (file and line) and return None.
        """
        keys = []
        for node, name in ((entry.start, start), (entry.end, end)):
            key = self._key_by_alias.get((node.label, name)) if node.by_alias else name
            if key is None:
                self._findings.dangling.add(f"{place[0]}, line {place[1]}: there is no {node.label} {quoted(name)}")
                return None
            keys.append(key)
        return keys[0], keys[1]


def _key_reader(end: EndSpec, tidy_keys: bool) -> Callable[[Row], Sequence[str]]:
    """Return a function that reads from a row the node keys at one end of a relationship.

    With `tidy_keys`, it normalises the keys' accents, spaces and invisible characters.
    """

    def read_keys(row: Row) -> Sequence[str]:
        """Return the row's node keys for this end of the relationship, tidied if `tidy_keys` is set."""
        keys = values.keys(end, row)
        return [tidied for key in keys if (tidied := tidy_key(key))] if tidy_keys else keys

    if len(end.key) != 1 or end.split or end.field or end.key[0] != ColumnSpec(column=end.key[0].column):
        return read_keys
    column, longest = end.key[0].column, values.LONGEST_KEY

    def read_single_key(row: Row) -> Sequence[str]:
        """Return the cell itself where it needs no checking or tidying, as in nearly every row of an edge list."""
        cell = row.cells[column]
        return (cell,) if isinstance(cell, str) and cell.isascii() and 0 < len(cell) <= longest else read_keys(row)

    return read_single_key


def _pop_weight(entry: RelationshipSpec, properties: Properties, row: Row) -> float | None:
    """Remove the weight or rank from a relationship's properties, check it, and return it.

    Weights are kept apart because repeated rows add them up, while other properties keep their first value.
    """
    name = entry.weight or entry.rank
    if name is None or name not in properties:
        return None
    column, weight = entry.properties[name], properties.pop(name)
    cell = row.cells[column.column]
    if not isinstance(weight, int | float):
        raise BadValue(column, cell, "is a list, but a weight is one number. Choose another column.")
    if entry.rank and weight < 1:
        fix = advice("If these count from 0, set add = 1.", "Correct it, or leave out --rank.")
        raise BadValue(column, cell, f"is not a rank: ranks count from 1. {fix}")
    return weight
