"""The mapping that a table and a few flags stand for, with every assumption in words."""

from pathlib import Path
from typing import Any

from ...errors import HetFSError, warn
from ...support.text import listed, quoted
from ..mapping import vocabulary
from ..mapping.vocabulary import property_name
from ..options import LoadOptions
from ..readers import Source
from ..spec import VERSION
from . import linking, opening, words
from .edges import edge_columns
from .examining import Examination
from .flags import Nodes, Wanted
from .opening import Document
from .survey import Profile

_LATER_OPTIONS = ("columns", "field", "type_from", "label_from")  # which no load of release 0.1.0 had


class Draft:
    """With `earlier`, it makes none of the guesses that release 0.1.0 did not make."""

    def __init__(self, source: Source, options: LoadOptions, *, earlier: bool = False) -> None:
        self.wanted = Wanted(options)
        self._source, self._options, self._earlier = source, options, earlier
        examined = Examination(source, options, self.wanted, earlier)
        self.assumptions, self._differs, self._found = examined.assumptions, examined.differs, examined.found
        self._decimal = options.get("decimal")
        self.document = self._document(examined.table)

    @property
    def has_earlier(self) -> bool:
        """Whether release 0.1.0 took these flags, and read the table otherwise."""
        return self._differs and not any(name in self._options for name in _LATER_OPTIONS)

    def _document(self, reading: Document) -> Document:
        source, node = self._source, self.wanted.node
        name = opening.stem_of(source) if isinstance(source, Path) else node.label.lower()
        table = {"files": source.name if isinstance(source, Path) else f"{name}.csv"} | reading
        if not self._decimal and (shown := self._found.decimal()):
            self._decimal = table["decimal"] = shown
            if shown == ",":
                self.assumptions.append('Numbers have a decimal comma. --decimal "." says otherwise.')
        keys = self._keys()
        relationships = [self._relationship(number, link) for number, link in enumerate(self.wanted.links)]
        table |= {"node": [self._own_node(keys[node.label], relationships)], "relationship": relationships}
        document: Document = {"version": VERSION, "name": name}
        if (untidy := any(profile.untidy for profile in self._found.columns.values())) and not self._earlier:
            self.assumptions.append("Keys that differ only in how an accent or a space is encoded are one key.")
        escaped = any(
            "field" in end for entry in relationships for end in (entry["from"], entry["to"]) if isinstance(end, dict)
        )
        if (untidy or escaped) and not self._earlier:
            document["tidy_keys"] = self._differs = True
        self._differs |= any(p.placeholders for p in self._found.columns.values())
        return document | {"keys": keys, "table": [table]}

    def _keys(self) -> dict[str, str]:
        """The property that holds each label's key."""
        node, keys = self.wanted.node, dict[str, str]()
        for nodes in (node, *self.wanted.links):
            if nodes.key and keys.setdefault(nodes.label, nodes.key) != nodes.key:
                raise HetFSError(f"{nodes.label} was given the keys {keys[nodes.label]} and {nodes.key}. Keep one.")
        taken = {property_name(column) for column in self._found.columns}
        spare = next(name for n in range(len(taken) + 1) if (name := "id" + "_" * n) not in taken)
        first, *more = node.columns
        keys.setdefault(node.label, spare if more else property_name(self._found.named(first)))
        return {nodes.label: keys.get(nodes.label, "name") for nodes in (node, *self.wanted.links)}

    def _relationship(self, number: int, link: Nodes) -> Document:
        own, columns = self.wanted.node.label, [self._found.named(column) for column in link.columns]
        kind, outward = vocabulary.relationship(own, link.label, link.type)
        if not link.type and sum(other.label == link.label and not other.type for other in self.wanted.links) > 1:
            kind, outward = vocabulary.derived_type(property_name(columns[0])), True
        entry: Document = {"type": kind}
        shown, source = kind, ""
        if number in self.wanted.types:
            entry = ({"type": link.type} if link.type else {}) | {
                "type_from": self._found.named(self.wanted.types[number])
            }
            shown, source, outward = "TYPE", f", with the type from {quoted(entry['type_from'])}", True
        start, finish = (own, link.label) if outward else (link.label, own)
        self.assumptions.append(f"{listed(map(quoted, columns))} gives ({start})-[:{shown}]->({finish}){source}.")
        end = self._end(number, link, columns)
        entry |= {"from": own if outward else end, "to": end if outward else own}
        option, column = self.wanted.weights.get(number, ("", None))
        if column:
            column = self._found.named(column)
            name, profile = property_name(column), self._found.columns[column]
            how: Document = {"column": column, "type": "integer" if self._type(profile) == "integer" else "float"}
            if option == "rank" and profile.zero:
                how["add"] = 1
                self.assumptions.append(f"{quoted(column)} counts from 0, so 1 is added to each rank.")
            if profile.placeholders:
                how["ignore"] = sorted(profile.placeholders)
                self.assumptions.append(
                    f"  A {option} is missing where {quoted(column)} has {listed(map(quoted, how['ignore']))}."
                )
            entry |= {option: name, "properties": {name: how}}
        elif option:
            entry["rank_by_order"] = "billing" if kind == "ACTED_IN" else "position"
        return entry

    def _end(self, number: int, link: Nodes, columns: list[str]) -> Document:
        split = self.wanted.splits.get(number)
        reading = before = linking.earlier_reading(link, self._found, split)
        if not self._earlier:
            reading = linking.reading(link, self._found, split, self.wanted.fields.get(number))
        self._differs |= (reading.options, reading.ignore) != (before.options, before.ignore)
        self.assumptions += reading.assumptions
        for warning in reading.warnings:
            warn(warning)
        if number in self.wanted.fields and "field" not in reading.options and len(self.wanted.fields) == 1:
            raise HetFSError(f"--field: {listed(map(quoted, columns))} holds no objects. Leave it out.")
        parts = [{"column": column, "ignore": reading.ignore} if reading.ignore else column for column in columns]
        end = {"label": link.label} | ({"each": parts} if len(parts) > 1 else {"key": parts[0]}) | reading.options
        return end | ({"missing": "create"} if link.label == self.wanted.node.label else {})

    def _edge(self, key: list[str], relationships: list[Document]) -> tuple[Document | None, set[str]]:
        """The relationship that each row stands for, if any, and the columns that describe it."""
        columns = self._found.columns
        edge = next((entry for entry in relationships if "properties" in entry), None)
        moved = {column for column, profile in columns.items() if edge and profile.varies}
        if self._earlier or not relationships:
            return edge, moved
        ends = [entry["to"] if isinstance(entry["to"], dict) else entry["from"] for entry in relationships]
        links = [
            None if {"split", "field", "each"} & end.keys() else self._found.named(link.columns[0])
            for link, end in zip(self.wanted.links, ends, strict=True)
        ]
        number, more = edge_columns(self._found.sample, key, links) or (None, set())
        between_peers = ends[0]["label"] == self.wanted.node.label and len(links) == 1
        if between_peers and (self.wanted.types or words.are_ends(key[0], links[0] or "")):
            own = words.words(key[0])[:1]  # source_kind describes the source
            number, more = 0, more | {column for column in columns if words.words(column)[:1] != own}
        if number is None or (edge and edge is not relationships[number]):
            return edge, moved
        return relationships[number], moved | more

    def _own_node(self, key_property: str, relationships: list[Document]) -> Document:
        """The row's node. Columns that describe the row's relationship go there."""
        named, wanted = self._found.named, self.wanted
        key, texts = [named(column) for column in wanted.node.columns], [named(column) for column in wanted.texts]
        spent = {named(column) for column in (*wanted.linked, *wanted.weighing, *wanted.naming)}
        edge, moved = self._edge(key, relationships)
        properties: Document = {}
        text_names, shown, notes = [], [], []
        for column, profile in self._found.columns.items():
            name = property_name(column)
            if key == [column]:
                text_names += [key_property] if column in texts else []
                continue
            if column not in texts and (column in spent or not profile.filled):
                continue
            if column not in texts and (profile.nested or name.startswith("hetfs")):
                reason = "holds nested data" if profile.nested else "starts with hetfs"
                notes.append(f"{quoted(column)} is left out, as it {reason}.")
                continue
            holder = edge if column in moved and column not in (*texts, *key) else None
            self._differs |= bool(holder) and not profile.varies
            target = holder.setdefault("properties", {}) if holder else properties
            while name in target or (not holder and name == key_property):
                name += "_"
            kind = "text" if column in texts or column == key[0] else self._type(profile)
            how = ({} if kind == "text" else {"type": kind}) | _ignoring(profile)
            target[name] = {"column": column, **how} if how else column
            text_names += [name] if column in texts else []
            shown.append(f"{holder.get('type', 'TYPE') if holder else wanted.node.label}.{name} ({kind})")
            if profile.first_text and profile.numbers > profile.filled / 2 and column not in (*texts, key[0]):
                line, value = profile.first_text
                notes.append(f"{quoted(column)} stays text, as line {line} has {quoted(value)}.")
        described = [f"{wanted.node.label}.{key_property} (key)", *shown]
        self.assumptions += [f"Properties: {listed(described, 40)}.", *notes]
        if empty := {text for c, p in self._found.columns.items() if c not in spent for text in p.placeholders}:
            self.assumptions.append(
                f"A cell with {listed(map(quoted, sorted(empty)))} is empty. --keep-placeholders loads it."
            )
        node = {"label": wanted.node.label, "key": self._own_key(key)}
        node |= {"label_from": named(wanted.label_from)} if wanted.label_from else {}
        return node | {"properties": properties} | ({"text": text_names} if text_names else {})

    def _own_key(self, key: list[str]) -> Any:
        ignored = [sorted(self._found.columns[column].placeholders) for column in key]
        if total := self._found.total:
            ignored[0].append(total)
            self.assumptions.append(f"The last row, {quoted(total)}, sums up the others and is skipped.")
        parts = [
            {"column": column, "ignore": texts} if texts else column for column, texts in zip(key, ignored, strict=True)
        ]
        return parts if len(key) > 1 else parts[0]

    def _type(self, profile: Profile) -> str:
        marks = profile.marks & set(self._decimal or ".,")
        if profile.boolean:
            return "boolean"
        return "text" if not marks else "float" if marks & profile.fractions else "integer"


def _ignoring(profile: Profile) -> Document:
    return {"ignore": sorted(profile.placeholders)} if profile.placeholders else {}
