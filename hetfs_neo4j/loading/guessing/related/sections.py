"""Writing the mapping of several related tables, with one [[table]] section for each."""

from collections.abc import Sequence

import numpy as np

from ....errors import HetFSError
from ....support.text import counted, printable, quoted
from ...mapping import vocabulary
from ...mapping.document import Document
from ...options import LoadOptions
from ...spec import VERSION
from .. import placeholders, words
from ..column import ColumnProfile
from ..guess import MappingGuess, guess_mapping, guess_with_roles
from ..layouts import link_gathered_columns
from ..pairs import choose_pair_columns, choose_time
from ..roles import ColumnRoles, LinkRole
from ..shapes import holds_types, is_content
from . import naming
from .layout import join_ends, noun_of, value_links
from .scanning import Reference, ScannedTable

# The types of the relationships in tables that are named for an act.
_TYPES_BY_TABLE = {
    **{"rating": "RATED", "review": "REVIEWED", "tag": "TAGGED", "purchase": "PURCHASED", "order": "ORDERED"},
    **{"like": "LIKED", "view": "VIEWED", "play": "PLAYED", "listen": "LISTENED", "follow": "FOLLOWS"},
    **{"edge": "LINKED_TO", "link": "LINKED_TO", "citation": "CITES", "row": "LINKED_TO"},
}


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
        self._ends_by_type: dict[str, set[tuple[str, str]]] = {}  # the labels that each type joins so far
        self._exclusive_types: set[str] = set()  # those of join tables, which have their own weights
        self._tidy_keys = False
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
        """Return the section that a table would get as a single file, or None if its names would clash with others."""
        guess = guess_mapping(table.table, self._options | {"auto": True})
        types = {entry.type for entry in guess.mapping.tables[0].relationships}
        if set(guess.mapping.labels) & (self._labels - {table.label}) or types & self._ends_by_type.keys():
            return None
        self._ends_by_type |= {kind: set() for kind in types}
        self._exclusive_types |= types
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
                self.notes.append(
                    f"{quoted(column.name)} in {table.table.name} is no weight, as it holds negative numbers or text."
                )
                link.weight = link.rank = None
                return self._guess(table, roles)
        return guess

    def _take_section(self, table: ScannedTable, guess: MappingGuess) -> Document:
        """Return the [[table]] of a guess for one table, and keep the guess's key properties and warnings."""
        self._tidy_keys |= guess.mapping.tidy_keys
        self._keys = guess.document["keys"] | self._keys
        self.warnings += [f"{printable(table.table.name)}: {warning}" for warning in guess.warnings]
        if table.sample.made_up_columns:
            self.notes.append(f"{table.table.name} seems to have no header, so the names of its columns are made up.")
        section: Document = guess.document["table"][0]
        return table.table.address() | section | table.table.address()

    def _nodes_section(self, table: ScannedTable) -> Document:
        """Build the section of a table whose rows are nodes, or add properties to the nodes of another table."""
        stands_alone = self._stands_alone(table)
        links = self._value_links(table, stands_alone=stands_alone)
        links += [LinkRole(listed.label, listed.columns) for listed in table.references if listed.holds_lists]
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
        if not table.declared.primary and any(table.scanned(name).has_zero_fractions for name in table.key):
            node["key"] = self._key_entries(table, table.key, table)
        if table.alias:
            node["alias"] = table.alias
        if table.extends:
            node["missing"] = "skip"
        self._keep_property_names_apart(table, node)
        for entry in section["relationship"]:
            labels = [end if isinstance(end, str) else end["label"] for end in (entry["from"], entry["to"])]
            entry["type"] = self._claim_type(table, [entry["type"]], *labels)
        for reference in table.references:
            if not reference.holds_lists:
                section["relationship"].append(self._foreign_key_entry(table, table.label, table.label, reference))
        return section

    def _value_links(self, table: ScannedTable, *, stands_alone: bool = False) -> list[LinkRole]:
        """Choose a table's links from values, without those whose label belongs to a table that lacks the values."""
        links = value_links(table, is_join_table=table.becomes == "relationships", stands_alone=stands_alone)
        by_ids = {reference.label for other in self._tables for reference in other.references}
        return [link for link in links if link.label not in self._labels | by_ids]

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
        links += [LinkRole(listed.label, listed.columns) for listed in table.references if listed.holds_lists]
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
        type_, is_forward = self._join_type(table, start.label, second_end["label"], links[0].type)
        if "type" in main:
            main["type"] = type_
        main["from"], main["to"] = (start_end, second_end) if is_forward else (second_end, start_end)
        has_repeats = others and table.distinct_share([*start.columns, *others[0].columns]) < 1
        if has_repeats and "weight" not in main and "rank" not in main:
            main["count_rows"] = vocabulary.unused_name("count", main["properties"])
        owner = second_end if others else start_end
        further = [self._foreign_key_entry(table, owner["label"], owner, end, is_counted=True) for end in others[1:]]
        for end in map(_linked_end, by_values):
            further.append(self._entry(table, owner["label"], owner, end, None, is_counted=True))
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

    def _join_type(self, table: ScannedTable, start: str, end: str, usual: str | None) -> tuple[str, bool]:
        """Choose the type of a join table's relationships, and whether they lead from the label `start` to `end`.

        A table that is named after its two ends gets the `usual` type for their labels. Any other gets its own name.
        """
        own_name = _TYPES_BY_TABLE.get(table.noun or "row") or naming.as_type(table.words)
        if table.noun in ((start + end).lower(), (end + start).lower()):
            type_, is_forward = vocabulary.choose_relationship(start, end, usual)
            candidates = [type_, own_name]
        else:
            candidates, is_forward = [usual or own_name, own_name], True
        return self._claim_type(table, candidates, start, end, is_exclusive=True), is_forward

    def _foreign_key_entry(
        self, table: ScannedTable, label: str, owner: Document | str, reference: Reference, *, is_counted: bool = False
    ) -> Document:
        """Build the [[table.relationship]] between the end `owner`, of `label`, and what a reference names."""
        name = naming.parse_column_name(reference.columns[-1])
        target = reference.target
        plain_names = {"", reference.label.lower()}
        if target:
            key_name = naming.parse_column_name(target.key[-1])
            plain_names |= {target.noun, naming.as_noun(target.words[-1:]), key_name.joined}
        role = None
        if name.joined not in plain_names and len(reference.columns) == 1:
            spelt = [word for word in words.split_name(reference.columns[0]) if word != name.id_word]
            is_verb = len(spelt) > 1 and spelt[-1] in ("to", "by", "via", "at", "in", "of", "from")
            role = "_".join(spelt if is_verb else ["has", *spelt]).upper()
        return self._entry(table, label, owner, self._end(table, reference), role, is_counted=is_counted)

    def _entry(
        self,
        table: ScannedTable,
        label: str,
        owner: Document | str,
        end: Document,
        role: str | None,
        *,
        is_counted: bool,
    ) -> Document:
        """Build a [[table.relationship]] between the end `owner`, of `label`, and `end`.

        Its type is `role`, or else follows from the labels. If it `is_counted`, its weight is the number of rows.
        """
        type_, is_forward = (role, True) if role else vocabulary.choose_relationship(label, end["label"], None)
        candidates = [type_, vocabulary.derived_type(end["label"])]
        entry: Document = {"type": self._claim_type(table, candidates, label, end["label"], is_exclusive=is_counted)}
        entry["from"], entry["to"] = (owner, end) if is_forward else (end, owner)
        return entry | {"count_rows": "count"} if is_counted else entry

    def _claim_type(
        self, table: ScannedTable, candidates: list[str], start: str, end: str, *, is_exclusive: bool = False
    ) -> str:
        """Return the first of the `candidates` that is not yet a type between the labels, or else a longer name.

        A type that `is_exclusive` is not shared with relationships between other labels either.
        """
        ends = (min(start, end), max(start, end))
        taken = self._exclusive_types | {
            type_ for type_, joined in self._ends_by_type.items() if is_exclusive or ends in joined
        }
        longer = vocabulary.unused_name(f"{naming.as_type(table.words)}_{candidates[0]}", taken)
        chosen = next((type_ for type_ in candidates if type_ not in taken), longer)
        self._ends_by_type.setdefault(chosen, set()).add(ends)
        if is_exclusive:
            self._exclusive_types.add(chosen)
        return chosen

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
