"""Building a table's mapping from the profiles and roles of its columns, with every assumption in words."""

from ...errors import HetFSError
from ...support.text import listed, quoted, unknown
from ..mapping import items
from ..mapping.document import Document
from ..mapping.vocabulary import property_name, unused_name
from ..spec import VERSION
from ..tables import SourceTable
from . import words
from .column import TITLE_JOIN, ColumnProfile
from .edges import find_edge_columns
from .link_cells import CellRules, LinkCells
from .reading import ProfiledTable
from .roles import ColumnRoles, LinkRole


class MappingBuilder:
    """Writes the mapping of one table. After `build`, `assumptions` and `warnings` have what to tell the user."""

    def __init__(self, table: SourceTable, profiled: ProfiledTable, roles: ColumnRoles) -> None:
        """Prepare to write a table's mapping from its column statistics (`profiled`) and its columns' `roles`."""
        self._table = table
        self._read_options = profiled.read_options
        self._decimal_mark: str | None = profiled.read_options.get("decimal") or profiled.profile.decimal_mark()
        self._link_ends: list[Document] = []  # for each link, the end of its relationship that is not the row's node
        self.profile = profiled.profile
        self.roles = roles
        self.assumptions = list(profiled.notes)
        self.warnings: list[str] = []
        self.caseless_labels: set[str] = set()  # those whose keys are one node if they differ only in letter case

    def build(self) -> Document:
        """Return the mapping as a TOML document."""
        name = self._table.stem or self.roles.label.lower()
        section: Document = {"files": self._table.name if self._table.stem else f"{name}.csv", **self._read_options}
        if self._decimal_mark and "decimal" not in section:
            section["decimal"] = self._decimal_mark
            if self._decimal_mark == ",":
                self.assumptions.append('Numbers have a decimal comma. --decimal "." says otherwise.')
        keys = self._key_properties()
        relationships = [self._relationship(link) for link in self.roles.links]
        self._refuse_unused_field()
        section["node"] = [self._row_node(keys[self.roles.label], relationships)]
        section["relationship"] = relationships
        document: Document = {"version": VERSION, "name": name}
        if self.should_tidy_keys():
            document["tidy_keys"] = True
        return document | {"keys": keys, "table": [section]}

    def should_tidy_keys(self) -> bool:
        """Decide whether the mapping should merge keys that differ only in how accents or spaces are encoded.

        It should if the table has such keys, which is noted in `assumptions`, or takes keys from JSON objects, which
        may hide some.
        """
        if any(column.has_untidy_keys for column in self.profile.columns.values()):
            self.assumptions.append("Keys that differ only in how an accent or a space is encoded are one key.")
            return True
        return any("field" in end for end in self._link_ends)  # JSON escapes hide such keys from the profile

    def cell_rules(self, link: LinkRole, cells: LinkCells) -> CellRules:
        """Decide how the cells of a link's columns give node keys: whole, split into lists, or from JSON objects."""
        return cells.choose_rules(may_merge_case=not self.roles.keep_case and link.label != self.roles.label)

    def link_of_each_row(self) -> tuple[int, set[str]] | None:
        """Detect whether each row is one relationship, as in an edge list, and return None if it is one node.

        Otherwise return that relationship's index in `roles.links`, and the names of the columns that describe it
        rather than the node. Weights and ranks are not considered here.
        """
        roles = self.roles
        key = self._column_names(roles.key)
        single_columns = [
            None if {"split", "field", "each"} & end.keys() else self.profile.column(link.columns[0]).name
            for link, end in zip(roles.links, self._link_ends, strict=True)
        ]
        edge = find_edge_columns(self.profile.sample, key, single_columns)
        links_only_to_own_label = [link.label for link in roles.links] == [roles.label]
        if links_only_to_own_label and (roles.type_columns or words.are_edge_ends(key[0], single_columns[0] or "")):
            start_word = words.split_name(key[0])[:1]  # source_kind describes the source, and stays on the node
            about_the_edge = {name for name in self.profile.columns if words.split_name(name)[:1] != start_word}
            return 0, about_the_edge | (edge[1] if edge else set())
        return edge

    def _column_names(self, names: list[str]) -> list[str]:
        """Return the table's own spelling of each column that a flag names."""
        return [self.profile.column(name).name for name in names]

    def _key_properties(self) -> dict[str, str]:
        """Return, by label, the name of the property that stores its key.

        Unless a flag names it, that is the key column's name for the row's node (`id` for several columns), and `name`
        for linked nodes.
        """
        roles = self.roles
        keys = {roles.label: roles.key_property} if roles.key_property else {}
        for link in roles.links:
            if link.key_property and keys.setdefault(link.label, link.key_property) != link.key_property:
                raise HetFSError(
                    f"{link.label} was given the keys {keys[link.label]} and {link.key_property}. Keep one."
                )
        if len(roles.key) == 1:
            default = property_name(self.profile.column(roles.key[0]).name)
        else:
            default = unused_name("id", {property_name(column) for column in self.profile.columns})
        link_keys = {link.label: keys.get(link.label, "name") for link in roles.links if link.label != roles.label}
        return {roles.label: keys.get(roles.label, default)} | link_keys

    def _relationship(self, link: LinkRole) -> Document:
        """Build the mapping's [[table.relationship]] for one `--link`, and describe it in `assumptions`."""
        row_label = self.roles.label
        columns = self._column_names(link.columns)
        relationship_type, starts_at_row = self.roles.relationship_of(link, columns[0])
        entry: Document = {"type": relationship_type}
        shown_type, type_source = relationship_type, ""
        if link.type_from:
            if not link.type:  # a given type stays, for rows whose cell is empty
                del entry["type"]
            entry["type_from"] = self.profile.column(link.type_from).name
            shown_type, type_source = "TYPE", f", with the type from {quoted(entry['type_from'])}"
            starts_at_row = True
        start, end = (row_label, link.label) if starts_at_row else (link.label, row_label)
        self.assumptions.append(
            f"{listed(map(quoted, columns))} gives ({start})-[:{shown_type}]->({end}){type_source}."
        )
        link_end = self._link_end(link, columns)
        self._link_ends.append(link_end)
        entry["from"], entry["to"] = (row_label, link_end) if starts_at_row else (link_end, row_label)
        if link.link_if:
            entry["link_if"] = self.profile.column(link.link_if).name
            self.assumptions.append(f"  Only rows whose {quoted(entry['link_if'])} says yes, or is above 0, give one.")
        if link.weight_field:
            self._require_item_field(columns[0], link.weight_field)
            name = property_name(link.weight_field)
            source = {"column": columns[0], "field": link.weight_field, "type": "float"}
            entry |= {"weight": name, "properties": {name: source}}
            self.assumptions.append(f"  The weight is the {quoted(link.weight_field)} of each item.")
        elif link.weight:
            entry |= self._weighting("weight", self.profile.column(link.weight))
        elif link.rank:
            entry |= self._weighting("rank", self.profile.column(link.rank))
        elif link.rank_by_order:
            entry["rank_by_order"] = "billing" if relationship_type == "ACTED_IN" else "position"
        return entry

    def _require_item_field(self, column: str, name: str) -> None:
        """Raise HetFSError unless the sampled items in a column of objects, or a gathered one, have this field."""
        cells = self.profile.columns[column].cells
        held = [item for cell in cells[:200] for item in items.objects(cell) or () if isinstance(item, dict)]
        if not any(items.field_of(held, name) or ()):
            fields = {str(field) for item in held for field in item}
            raise HetFSError(f"--weight: in the items of {quoted(column)}: {unknown('field', name, fields)}")

    def _link_end(self, link: LinkRole, columns: list[str]) -> Document:
        """Build a relationship's "from" or "to" entry for the linked nodes, whose keys are in `columns`."""
        rules = self.cell_rules(link, LinkCells(link, [self.profile.columns[name] for name in columns]))
        self.assumptions += rules.assumptions
        self.warnings += rules.warnings
        if rules.ignores_case:
            self.caseless_labels.add(link.label)
        parts = [_column_entry(name, ignore=rules.placeholders, replace=rules.spellings) for name in columns]
        end: Document = {"label": link.label}
        end |= {"each": parts} if len(parts) > 1 else {"key": parts[0]}
        end |= rules.options
        if link.label == self.roles.label:
            end["missing"] = "create"
        return end

    def _refuse_unused_field(self) -> None:
        """Raise HetFSError if a `--field` flag has no effect, because its columns hold no JSON objects."""
        used = {link.field for link, end in zip(self.roles.links, self._link_ends, strict=True) if "field" in end}
        for link in self.roles.links:
            if link.field and link.field not in used:
                columns = listed(map(quoted, self._column_names(link.columns)))
                raise HetFSError(f"--field: {columns} holds no objects. Leave it out.")

    def _weighting(self, option: str, column: ColumnProfile) -> Document:
        """Build the options that make a column the relationship's "weight" or "rank", and store it as a property."""
        is_integer = column.property_type(self._decimal_mark) == "integer"
        source: Document = {"column": column.name, "type": "integer" if is_integer else "float"}
        if option == "rank" and column.has_zero:
            source["add"] = 1
            self.assumptions.append(f"{quoted(column.name)} counts from 0, so 1 is added to each rank.")
        if ignored := {*column.placeholders, *(column.negative_numbers if column.marks_unrated else ())}:
            source["ignore"] = sorted(ignored)
            self.assumptions.append(
                f"  A {option} is missing where {quoted(column.name)} has {listed(map(quoted, source['ignore']))}."
            )
        name = property_name(column.name)
        return {option: name, "properties": {name: source}}

    def _edge_columns(self, relationships: list[Document]) -> tuple[Document, set[str]]:
        """Return the entry of `relationships` that a row describes, and the columns to store on it.

        A relationship with a weight or rank column is preferred. If there is none, and each row describes a node rather
        than a relationship, the entry and the set are both empty.
        """
        links = zip(relationships, self.roles.links, strict=True)
        weighted = next((entry for entry, link in links if link.weight or link.rank), {})
        varying = {name for name, column in self.profile.columns.items() if weighted and column.varies_within_key}
        edge = self.link_of_each_row() if relationships else None
        if not edge:
            return weighted, varying
        position, columns = edge
        if weighted and weighted is not relationships[position]:
            return weighted, varying
        return relationships[position], varying | columns

    def _row_node(self, key_property: str, relationships: list[Document]) -> Document:
        """Build the mapping's [[table.node]] for the node that each row describes, with its typed properties.

        Columns that describe the row's relationship instead are added, in place, to its entry in `relationships`.
        """
        roles = self.roles
        key = self._column_names(roles.key)
        texts = self._column_names(roles.texts)
        structure = self._column_names(roles.structure_columns)
        relationship, edge_columns = self._edge_columns(relationships)
        node: Document = {"label": roles.label, "key": None}
        node_properties: Document = {}
        text_properties: list[str] = []
        descriptions = [f"{roles.label}.{key_property} (key)"]
        notes: list[str] = []
        for column in self.profile.columns.values():
            is_content = column.name in texts
            if key == [column.name]:
                if is_content:
                    text_properties.append(key_property)
                continue
            if not is_content:
                if column.name in structure or not column.filled:
                    continue
                if reason := _reason_to_leave_out(column):
                    notes.append(f"{quoted(column.name)} is left out, as it {reason}.")
                    continue
            is_on_edge = column.name in edge_columns and not is_content and column.name not in key
            if is_on_edge:
                owner = relationship.get("type", "TYPE")
                properties = relationship.setdefault("properties", {})
                name = unused_name(property_name(column.name), properties.keys())
            else:
                owner = roles.label
                properties = node_properties
                name = unused_name(property_name(column.name), {*properties, key_property})
            must_be_text = is_content or column.name == key[0]
            value_type = "text" if must_be_text else column.property_type(self._decimal_mark)
            properties[name] = _column_entry(
                column.name,
                type=None if value_type == "text" else value_type,
                ignore=sorted(column.placeholders),
                join=TITLE_JOIN if column.wraps_titles else None,
            )
            descriptions.append(f"{owner}.{name} ({value_type})")
            if column.wraps_titles:
                notes.append(f"The lists in {quoted(column.name)} hold one title each, and are stored as text.")
            if roles.time and column is self.profile.column(roles.time):
                (relationship if is_on_edge else node)["time"] = name
                notes.append(f"{owner}.{name} is the time, by which recent links are told from old ones.")
            if is_content:
                text_properties.append(name)
            if column.first_non_number and column.number_count > column.filled / 2 and not must_be_text:
                line, value = column.first_non_number
                notes.append(f"{quoted(column.name)} stays text, as line {line} has {quoted(value)}.")
        self.assumptions += [f"Properties: {listed(descriptions, 40)}.", *notes]
        self._note_placeholders([column for column in self.profile.columns.values() if column.name not in structure])
        if roles.time and "time" not in node and "time" not in relationship:
            raise HetFSError(f"--time takes a column that is stored as a property, which {quoted(roles.time)} is not.")
        node["key"] = self._row_key(key)
        if roles.label_from:
            node["label_from"] = self.profile.column(roles.label_from).name
        node["properties"] = node_properties
        if text_properties:
            node["text"] = text_properties
        return node

    def _note_placeholders(self, columns: list[ColumnProfile]) -> None:
        """Note for the load's report which values of these columns, such as "NULL", are taken as missing."""
        if texts := sorted({text for column in columns for text in column.placeholders}):
            self.assumptions.append(f"A cell with {listed(map(quoted, texts))} is empty. --keep-placeholders loads it.")

    def _row_key(self, key: list[str]) -> Document | str | list[Document | str]:
        """Build the mapping's `key` from the key columns, ignoring values such as "NULL" and a last "Total" row."""
        ignored = [sorted(self.profile.columns[name].placeholders) for name in key]
        if total := self.profile.total_key:
            ignored[0].append(total)
            self.assumptions.append(f"The last row, {quoted(total)}, sums up the others and is skipped.")
        parts = [
            _column_entry(name, ignore=values, join=TITLE_JOIN if self.profile.columns[name].wraps_titles else None)
            for name, values in zip(key, ignored, strict=True)
        ]
        return parts if len(parts) > 1 else parts[0]


def _reason_to_leave_out(column: ColumnProfile) -> str | None:
    """Say why the column cannot be stored as a property, or return None if it can."""
    if column.has_nested_data:
        return "holds nested data"
    return "starts with hetfs" if property_name(column.name).startswith("hetfs") else None


def _column_entry(name: str, **options: object) -> Document | str:
    """Write a column as a mapping does: its bare name, or a section if any of its `options` has a value."""
    given = {option: value for option, value in options.items() if value}
    return {"column": name, **given} if given else name
