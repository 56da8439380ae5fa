"""Writing the mapping of several related tables, with one [[table]] section for each."""

from collections.abc import Sequence

import numpy as np

from ....errors import HetFSError
from ....support.text import counted, printable, quoted
from ...mapping import vocabulary
from ...mapping.document import Document
from ...options import LoadOptions
from ...spec import MOST_NAMES, VERSION
from .. import placeholders, words
from ..column import ColumnProfile
from ..guess import MappingGuess, guess_mapping, guess_with_roles
from ..layouts import link_gathered_columns
from ..links import link_role
from ..pairs import choose_pair_columns, choose_time
from ..roles import ColumnRoles, LinkRole
from ..shapes import holds_types, is_content
from .layout import join_ends, noun_of, value_links
from .scanning import Reference, ScannedTable
from .type_names import TypeNames, type_for_role


class RelatedMappingBuilder:
    """Writes the mapping of tables whose keys and references are known.

    After `build`, `notes` and `warnings` have what to tell the user.
    """

    def __init__(self, tables: Sequence[ScannedTable], options: LoadOptions) -> None:
        """Prepare to write the mapping of these tables. `options` say how to read them, as `encoding` does."""
        self._tables = tables
        self._options = options
        self._labels = {table.label for table in tables if table.becomes == "nodes"}
        self._keys: dict[str, str] = {}  # the property that stores each label's key
        self._properties: dict[str, set[str]] = {}  # the names in use, by label
        self._types = TypeNames()
        self._tidy_keys = False
        self.caseless_labels: set[str] = set()  # those whose keys are one node if they differ only in letter case
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def build(self, name: str) -> Document:
        """Return the mapping as a TOML document. Its sections are in the order of `ordered_tables`."""
        sections = []
        for table in self.ordered_tables:
            if self._is_like_a_single_file(table) and (section := self._single_file_section(table)):
                sections.append(section)
            elif table.becomes == "relationships":
                sections.append(self._relationships_section(table))
            else:
                sections.append(self._nodes_section(table))
            self._report_references(table)
        document: Document = {"version": VERSION, "name": name}
        if self._tidy_keys:
            document["tidy_keys"] = True
        return document | {"keys": dict(sorted(self._keys.items())), "table": sections}

    @property
    def ordered_tables(self) -> list[ScannedTable]:
        """The tables of nodes, then those that add properties to them, and then the join tables."""
        return sorted(self._tables, key=lambda table: ("nodes", "properties", "relationships").index(table.becomes))

    def _stands_alone(self, table: ScannedTable) -> bool:
        """Return whether a table has nothing in common with the others."""
        own = {table.label, *(reference.label for reference in table.references)}
        for other in self._tables:
            others = {other.label, *(reference.label for reference in other.references)}
            if other is not table and own & others - {""}:
                return False
        return not any(reference.target for reference in table.references)

    def _is_like_a_single_file(self, table: ScannedTable) -> bool:
        """Return whether the other tables, and any declared keys, add nothing to what a table itself shows."""
        return self._stands_alone(table) and not any(table.declared) and (len(table.key) != 1 or len(self._tables) == 1)

    def _single_file_section(self, table: ScannedTable) -> Document | None:
        """Return the section that a table would get as a single file, or None if it would use another table's label."""
        guess = guess_mapping(table.table, self._options | {"auto": True})
        if set(guess.mapping.labels) & (self._labels - {table.label}):
            return None
        self._claim_types(table, guess.document["table"][0])
        table.references = []
        return self._take_section(table, guess)

    def _guess(self, table: ScannedTable, roles: ColumnRoles) -> MappingGuess:
        """Guess a table's mapping as for a single file with these `roles`, from all its rows."""
        roles.keep_case = "keep_case" in self._options
        link_gathered_columns(roles, table.sample.profile, list(table.sample.read_options.get("gather", ())))
        guess = guess_with_roles(table.table, self._options | table.sample.guessed_options, roles)
        for link in roles.links:
            column = guess.profiled.profile.columns.get(link.weight or link.rank or "")
            if column and (column.first_non_number or (column.negative_numbers and not column.marks_unrated)):
                where = f"{quoted(column.name)} in {printable(table.table.name)}"
                self.warnings.append(f"{where} is not used as a weight, as it holds negative numbers or text.")
                link.weight = link.rank = None
                return self._guess(table, roles)
        return guess

    def _take_section(self, table: ScannedTable, guess: MappingGuess) -> Document:
        """Return the [[table]] of a guess for one table, and keep the guess's key properties and warnings."""
        self._tidy_keys |= guess.mapping.tidy_keys
        self._keys = guess.document["keys"] | self._keys
        self.caseless_labels |= guess.caseless_labels - {reference.label for reference in table.references}
        self.warnings += [f"{printable(table.table.name)}: {warning}" for warning in guess.warnings]
        if table.sample.made_up_columns:
            self.notes.append(f"{table.table.name} seems to have no header, so the names of its columns are made up.")
        section: Document = guess.document["table"][0]
        return table.table.address() | section | table.table.address()

    def _nodes_section(self, table: ScannedTable) -> Document:
        """Build the section of a table whose rows are nodes, or add properties to the nodes of another table."""
        stands_alone = self._stands_alone(table)
        links = self._value_links(table, stands_alone=stands_alone)
        referring = {name for reference in table.references for name in reference.columns}
        roles = ColumnRoles(table.label, table.key, links=links)
        roles.texts = [
            name
            for name, column in table.columns.items()
            if name not in (*referring, *roles.used_columns) and column.filled and is_content(column)
        ]
        roles.time = None if table.extends else _time_column(table, table.references)
        guess = self._guess(table, roles)
        known_keys = dict(self._keys)
        section = self._take_section(table, guess)
        self._keys[table.label] = (guess.document["keys"] | (known_keys if table.extends else {}))[table.label]
        (node,) = section["node"]
        passwords = {name for name, column in table.columns.items() if column.name_has(["password", "passwd"])}
        _take_properties(node, (referring - set(table.key)) | (passwords - set(roles.texts)))
        total = None if table.declared.primary else table.sample.profile.total_key
        if total and len(table.key) == 1:
            node["key"] = {"column": table.key[0], "ignore": sorted({total, *table.scanned(table.key[0]).placeholders})}
        elif not table.declared.primary and any(table.scanned(name).has_zero_fractions for name in table.key):
            node["key"] = self._key_entries(table, table.key, table)
        if table.alias:
            node["alias"] = table.alias
        if table.extends:
            node["missing"] = "skip"
        self._keep_property_names_apart(table, node)
        self._claim_types(table, section)
        section["relationship"] += [
            self._entry(table, table.label, table.label, self._end(table, reference), type_for_role(reference))
            for reference in table.references
            if not reference.holds_lists
        ]
        return section

    def _claim_types(self, table: ScannedTable, section: Document) -> None:
        """Rename, in a section that was guessed as for a single file, the types that other tables use otherwise."""
        for entry in filter(lambda entry: "type" in entry, section["relationship"]):
            start, end = (end if isinstance(end, str) else end["label"] for end in (entry["from"], entry["to"]))
            entry["type"] = self._types.claim(table, [entry["type"]], start, end, is_exclusive="properties" in entry)

    def _value_links(self, table: ScannedTable, *, stands_alone: bool = False) -> list[LinkRole]:
        """Choose a table's links from values, unless a table has their label, and add its lists of references."""
        links = value_links(table, is_join_table=table.becomes == "relationships", stands_alone=stands_alone)
        by_ids = {reference.label for other in self._tables for reference in other.references}
        return [link for link in links if link.label not in self._labels | by_ids] + [
            link_role(reference.label, [table.columns[reference.columns[0]]])
            for reference in table.references
            if reference.holds_lists
        ]

    def _keep_property_names_apart(self, table: ScannedTable, node: Document) -> None:
        """Put the table's name before each property of a [[table.node]] that another table gives the label already."""
        taken = self._properties.setdefault(table.label, {self._keys[table.label]})
        for name in [name for name in node["properties"] if name in taken]:
            longer = vocabulary.unused_name(f"{vocabulary.property_name(table.table.stem)}_{name}", taken)
            node["properties"][longer] = node["properties"].pop(name)
            if name in node.get("text", []):
                node["text"][node["text"].index(name)] = longer
            if node.get("time") == name:
                node["time"] = longer
        taken.update(node["properties"])

    def _relationships_section(self, table: ScannedTable) -> Document:
        """Build the section of a join table. Its first two ends give a relationship that keeps the other columns.

        Any further end, such as a tag, is linked to the second, and weighted by the number of rows.
        """
        start, *others = join_ends(table)
        links = [LinkRole(end.label, end.columns[-1:], split="") for end in others[:1]] + self._value_links(table)
        if not links:
            raise HetFSError(
                f"It is unclear what {printable(table.table.name)} links its {start.label} nodes to. "
                f"Add --skip-table {quoted(table.table.stem)}."
            )
        roles = ColumnRoles(start.label, start.columns, links=links)
        referring = {name for reference in table.references for name in reference.columns}
        candidates = [
            column
            for name, column in table.columns.items()
            if name in roles.used_columns or name not in (*referring, *table.key)
        ]
        if start.label == links[0].label:
            links[0].type_from = _type_column(candidates)
        choose_pair_columns(roles, table.sample.profile, candidates)
        if links[0].type_from and not _all_rows_give_types(table, links[0].type_from):
            links[0].type_from = None
        roles.time = _time_column(table, [start])
        if links[0].rank and len(rank_words := table.columns[links[0].rank].words) > 1 and rank_words[-1] == "order":
            links[0].rank = None  # the order in which things were added says little about their importance
        start_end, *other_ends = (self._end(table, reference) for reference in (start, *others))
        section = self._take_section(table, self._guess(table, roles))
        (row_node,), (main, *by_values) = section.pop("node"), section["relationship"]
        main["properties"] = main.get("properties", {}) | row_node["properties"]
        if "time" in row_node:
            main.setdefault("time", row_node["time"])
        _take_properties(main, referring)
        if nodes := self._nodes_described_in(table, main):
            section["node"] = nodes
        second_end = other_ends[0] if others else _linked_end(main)
        type_, is_forward = self._types.for_join_table(table, start.label, second_end["label"], links[0].type)
        if "type" in main:
            main["type"] = type_
        main["from"], main["to"] = (start_end, second_end) if is_forward else (second_end, start_end)
        has_repeats = others and table.distinct_share([*start.columns, *others[0].columns]) < 1
        if has_repeats and "weight" not in main and "rank" not in main:
            main["count_rows"] = vocabulary.unused_name("count", main["properties"])
        owner = second_end if others else start_end
        further_ends = [*zip(other_ends[1:], map(type_for_role, others[1:]), strict=True)]
        further_ends += [(_linked_end(entry), None) for entry in by_values]
        further = [self._entry(table, owner["label"], owner, end, role) for end, role in further_ends]
        section["relationship"] = [main, *further]
        return section

    def _nodes_described_in(self, table: ScannedTable, relationship: Document) -> list[Document]:
        """Move columns such as `actor_name` from a join table's relationship to nodes that no table lists.

        Return a [[table.node]] for each end that has such columns.
        """
        nodes = []
        for reference in table.references:
            id_column = table.columns[reference.columns[0]]
            about_it = {
                name
                for name, column in table.columns.items()
                if id_column.topic and column.topic[:1] == id_column.topic[:1] and id_column.determines(column)
            }
            if not reference.target and (properties := _take_properties(relationship, about_it)):
                key = self._end(table, reference)["key"]
                nodes.append({"label": reference.label, "key": key, "properties": properties})
        return nodes

    def _entry(
        self, table: ScannedTable, label: str, owner: Document | str, end: Document, role: str | None
    ) -> Document:
        """Build a [[table.relationship]] between the end `owner`, of `label`, and `end`, of the type `role` if given.

        In a join table, its weight is the number of rows.
        """
        is_counted = table.becomes == "relationships"
        type_, is_forward = (role, True) if role else vocabulary.choose_relationship(label, end["label"], None)
        candidates = [type_, vocabulary.derived_type(end["label"])]
        entry: Document = {"type": self._types.claim(table, candidates, label, end["label"], is_exclusive=is_counted)}
        entry["from"], entry["to"] = (owner, end) if is_forward else (end, owner)
        return entry | {"count_rows": "count"} if is_counted else entry

    def _end(self, table: ScannedTable, reference: Reference) -> Document:
        """Build a relationship's "from" or "to" entry for the nodes that a reference names."""
        end: Document = {"label": reference.label, "key": self._key_entries(table, reference.columns, reference.target)}
        if reference.by_alias:
            end["by_alias"] = True
        if not reference.target:
            end["missing"] = "create"
            column = table.columns[reference.columns[0]]
            self._keys.setdefault(reference.label, vocabulary.property_name(column.name) if column.is_id else "name")
        return end

    def _key_entries(
        self, table: ScannedTable, columns: list[str], target: ScannedTable | None = None
    ) -> Document | str | list[Document | str]:
        """Write key columns as a mapping does, ignoring markers such as "NULL" unless the `target` has them as keys."""
        real_keys = target.scanned(target.key[0]).placeholders if target else set()
        entries: list[Document | str] = []
        for name in columns:
            scanned = table.scanned(name)
            entry: Document = {"column": name}
            ignored = [
                text
                for text in sorted(scanned.placeholders)
                if text not in real_keys or placeholders.IN_ANY_COLUMN.fullmatch(text)
            ]
            if ignored and "keep_placeholders" not in self._options:
                entry["ignore"] = ignored
            if scanned.has_zero_fractions:
                entry["whole_numbers"] = True
            entries.append(entry if len(entry) > 1 else name)
        return entries if len(entries) > 1 else entries[0]

    def _report_references(self, table: ScannedTable) -> None:
        """Note how many rows of each reference point to nothing, and warn of those that the values refute."""
        self.warnings += [
            f"{quoted(reference.columns[0])} in {printable(table.table.name)} is not linked to "
            f"{printable(other.table.name)}, whose key {quoted(', '.join(other.key))} has other values. If another "
            "column has them, make that the key in the file that --save-mapping writes."
            for reference in table.unmatched
            if (other := reference.unmatched)
        ]
        for reference in (*table.references, *filter(None, [table.extends])):
            target = reference.target
            if not target or reference.holds_lists:
                continue
            values = table.hashes(reference.columns)
            known = target.hashes([target.alias] if reference.by_alias and target.alias else target.key)
            if missing := int(np.count_nonzero(values[~np.isin(values, known)])):
                self.notes.append(
                    f"In {counted(missing, 'row')} of {table.table.name}, {quoted(', '.join(reference.columns))} "
                    f"names no row of {target.table.name}."
                )


def _type_column(columns: list[ColumnProfile]) -> str | None:
    """Return the name of the column that gives the types in a table of edges between nodes of one label, or None."""
    named = [column for column in columns if column.words[-1] in words.RELATIONS and not column.is_id]
    return next((column.name for column in named if holds_types(column, is_named_so=True)), None)


def _all_rows_give_types(table: ScannedTable, column: str) -> bool:
    """Return whether a column is filled in every row, with few enough different values to be relationship types."""
    values = np.unique(table.hashes([column]))
    return bool(values.all()) and len(values) <= MOST_NAMES


def _time_column(table: ScannedTable, references: list[Reference]) -> str | None:
    """Return the column that says when a user did what a row records, if one of the `references` names a user."""
    if (
        not any(noun_of(table, reference) in words.USERS for reference in references)
        and table.label not in words.OCCASIONS
    ):
        return None
    not_events = ("update", "updated", "modified", "birth", "limit", "due", "required", "expiry", "estimated")
    return choose_time([column for column in table.columns.values() if not column.name_has(not_events)])


def _linked_end(entry: Document) -> Document:
    """Return the end of a single table's relationship that is not the row's own node, which is only a label."""
    end: Document = entry["to"] if isinstance(entry["from"], str) else entry["from"]
    return end


def _take_properties(owner: Document, columns: set[str]) -> Document:
    """Remove from a mapping's node or relationship the properties that these columns give, and return them."""
    properties = owner["properties"]
    names = [
        name for name, entry in properties.items() if (entry if isinstance(entry, str) else entry["column"]) in columns
    ]
    if owner.get("time") in names:
        del owner["time"]
    return {name: properties.pop(name) for name in names}
