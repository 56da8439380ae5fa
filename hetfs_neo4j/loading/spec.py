"""The pydantic models of a mapping file, format version 1. docs/reference/mappings.md describes the format."""

import codecs
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ..content.languages import language_code
from ..errors import HetFSError
from ..model.settings import Settings, WeightSource
from ..support.text import quoted, unknown

VERSION = 1
MIXED = "utf-8+cp1252"  # the name of an encoding: UTF-8, with cp1252 for any bytes that are not valid UTF-8
MOST_NAMES = 2000  # the most relationship types, or labels, that one column or attribute may give
LONGEST_NAME = 250  # the most characters in such a type or label
WEIGHT_OPTIONS = ("weight", "rank", "rank_by_order", "count_rows")


def graph_name(name: str) -> str:
    """Return a label, relationship type or property name unchanged, or raise ValueError if it cannot be used."""
    if name.lower().startswith("hetfs"):
        raise ValueError(f"{quoted(name)} starts with hetfs, which is kept for HetFS's own data. Rename it.")
    if name != name.strip() or not name.isprintable():
        raise ValueError(f"{quoted(name)} has spaces at an end, or a control character. Remove them.")
    return name


def _check_encoding(name: str) -> str:
    """Return an encoding's standard name, or raise ValueError if there is no such encoding."""
    if name == MIXED:
        return name
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{quoted(name)} is not an encoding. Try "utf-8" or "cp1252".') from None
    return codecs.lookup(name).name


def _check_language(name: str) -> str:
    """Return the code of a language, or raise ValueError if it is unknown."""
    try:
        return language_code(name)
    except HetFSError as error:
        raise ValueError(str(error)) from None


def _check_delimiter(text: str) -> str:
    """Return a column delimiter unchanged, or raise ValueError if it cannot divide columns."""
    if not 0 < len(text) <= 8 or set(text) & set('"\r\n') or (len(text) > 1 and any(map(str.isalnum, text))):
        raise ValueError('Give one character or a few signs, with no quote or line end, such as ";", "\\t" or "::".')
    return text


_one_or_more = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
Text = Annotated[str, Field(min_length=1)]
Name = Annotated[Text, AfterValidator(graph_name)]


class _Section(BaseModel):
    """The base of every section of a mapping: strictly typed, immutable, and with no unknown keys."""

    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        """Expand the section's shorthand, and refuse a key that the section does not have."""
        if isinstance(given, dict):
            given = cls._expand_shorthand(given)
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for name in given:
                if name not in known:
                    raise ValueError(unknown("option", name, known))
        return given

    @classmethod
    def _expand_shorthand(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Return the section's raw keys and values with any shorthand written out in full."""
        return given


class ColumnSpec(_Section):
    """A column to read, with the cell values to ignore or replace."""

    column: Text
    ignore: Annotated[list[str], _one_or_more] = []
    replace: dict[str, str] = {}
    otherwise: str | None = None
    join: Text | None = None
    whole_numbers: bool = False


class PropertySpec(ColumnSpec):
    """A column that is stored as a typed value."""

    type: Literal["text", "integer", "float", "boolean"] = "text"
    split: Text | None = None
    field: Text | None = None
    add: Annotated[int | float, Field(allow_inf_nan=False)] = 0

    @model_validator(mode="after")
    def _check_add(self) -> Self:
        """Refuse an `add` offset that the property's type cannot hold."""
        if self.add and not (self.type == "float" or (self.type == "integer" and isinstance(self.add, int))):
            raise ValueError('add needs type = "float", or type = "integer" and a whole number.')
        return self


Columns = Annotated[
    list[Annotated[ColumnSpec, BeforeValidator(lambda given: {"column": given} if isinstance(given, str) else given)]],
    Field(min_length=1),
    _one_or_more,
]


def _expand_properties(given: Any) -> Any:
    """Expand the shorthand for properties, such as `["a"]` or `{a = "b"}`, to `{a = {column = ...}}`."""
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        given = {name: name for name in given}
    if not isinstance(given, dict):
        return given
    named = {
        name: {"column": definition} if isinstance(definition, str) else definition
        for name, definition in given.items()
    }
    return {
        name: {"column": name, **definition} if isinstance(definition, dict) else definition
        for name, definition in named.items()
    }


Properties = Annotated[dict[Name, PropertySpec], BeforeValidator(_expand_properties)]


class NodeSpec(_Section):
    """The node that each row of a table describes."""

    label: Name
    key: Columns
    label_from: Text | None = None
    alias: Text | None = None
    missing: Literal["create", "skip"] = "create"  # with "skip", a row only adds to a node that an earlier table lists
    properties: Properties = {}
    text: Annotated[list[Name], _one_or_more] = []
    time: Name | None = None


class EndSpec(_Section):
    """The node, or the list of nodes, at one end of a relationship."""

    label: Name
    key: Columns = []
    each: Columns = []
    split: Text | None = None
    guard: bool = False
    keep: Annotated[list[Text], _one_or_more] = []
    field: Text | None = None
    field_optional: bool = False
    missing: Literal["create", "skip"] | None = None
    by_alias: bool = False

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        """Refuse options of a relationship's end that contradict each other."""
        if bool(self.key) == bool(self.each):
            raise ValueError("Give either key (the columns of one key) or each (one node per column).")
        if self.split and len(self.key) > 1:
            raise ValueError("split cannot divide a key that is built from several columns.")
        if (self.guard or self.keep) and not self.split:
            raise ValueError("guard and keep say where split does not divide. Add a split, or remove them.")
        if self.field_optional and not self.field:
            raise ValueError("field_optional says that objects may lack the field. Add a field, or remove it.")
        if self.field and len(self.key) > 1:
            raise ValueError("field cannot give a key that is built from several columns.")
        if self.by_alias and self.missing == "create":
            raise ValueError('An unknown alias gives no key to create a node with. Remove missing = "create".')
        return self


class RelationshipSpec(_Section):
    """The relationships that each row of a table describes."""

    type: Name = ""
    type_from: Text | None = None
    link_if: Text | None = None
    start: EndSpec = Field(alias="from")
    end: EndSpec = Field(alias="to")
    properties: Properties = {}
    weight: Name | None = None
    rank: Name | None = None
    rank_by_order: Name | None = None
    count_rows: Name | None = None
    combine: Literal["sum", "max"] = "sum"
    time: Name | None = None

    @classmethod
    def _expand_shorthand(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Declare the property that `weight` or `rank` names, by default as a float from the column of that name."""
        properties = _expand_properties(given.get("properties", {}))
        for name in (given.get("weight"), given.get("rank")):
            if isinstance(name, str) and isinstance(properties, dict):
                definition = properties.get(name, {"column": name})
                properties[name] = {"type": "float", **definition} if isinstance(definition, dict) else definition
        return {**given, "properties": properties}

    @model_validator(mode="after")
    def _check_weight(self) -> Self:
        """Check that the relationship has a type, and at most one source of weights, which is numeric."""
        if not self.type and not self.type_from:
            raise ValueError("type is missing. Add it, or name the column that holds it with type_from.")
        given = [option for option in WEIGHT_OPTIONS if getattr(self, option)]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each give the weight. Keep one.")
        if self.combine != "sum" and not self.weight:
            raise ValueError("combine says how the values of weight are merged. Add a weight, or remove it.")
        if name := self.weight or self.rank:
            definition = self.properties[name]
            if definition.type not in ("integer", "float") or definition.split:
                raise ValueError(f'{quoted(name)} has to be one number: type = "float" or "integer", no split.')
        if (name := self.rank_by_order or self.count_rows) in self.properties:
            raise ValueError(f"{given[0]} writes the property {quoted(name)}. Take it out of properties.")
        return self

    @model_validator(mode="after")
    def _check_item_fields(self) -> Self:
        """Check that properties with a `field` take it from the one column that lists the nodes at an end."""
        columns = {definition.column for definition in self.properties.values() if definition.field}
        if columns and not any(columns == {part.column for part in end.key} for end in (self.start, self.end)):
            raise ValueError("A property with a field has to have the same column as the key of from or to.")
        if columns and self.rank_by_order:
            raise ValueError("rank_by_order does not go with a property that has a field. Keep one.")
        return self

    @property
    def item_column(self) -> str | None:
        """The column of lists whose items each give their relationship its own properties, or None."""
        return next((definition.column for definition in self.properties.values() if definition.field), None)

    @property
    def weighting(self) -> tuple[str, str] | None:
        """The option that gives the edge weight and the property that stores it, or None if there is no weight.

        The option is "max" for a weight whose repeats are combined by their maximum.
        """
        if self.weight and self.combine == "max":
            return "max", self.weight
        return next(((option, name) for option in WEIGHT_OPTIONS if (name := getattr(self, option))), None)


class TableSpec(_Section):
    """Files with the same columns, how to read them, and the nodes and relationships that their rows give."""

    files: Annotated[list[Text], Field(min_length=1), _one_or_more]
    optional: bool = False
    format: Text | None = None  # one of readers.FORMATS
    sheet: Text | None = None
    records: Text | None = None
    encoding: Annotated[Text, AfterValidator(_check_encoding)] | None = None
    delimiter: Annotated[str, AfterValidator(_check_delimiter)] | None = None
    quotes: bool = True
    quote_mark: Literal['"', "'"] = '"'
    decimal: Literal[".", ","] | None = None
    columns: list[Text] = []
    gather: dict[Text, Annotated[list[Text], Field(min_length=1), _one_or_more]] = {}
    number_rows: Text | None = None
    skip_lines: Annotated[int, Field(ge=0)] = 0
    skip_bad_rows: bool = False
    nodes: Annotated[list[NodeSpec], _one_or_more] = Field([], alias="node")
    relationships: Annotated[list[RelationshipSpec], _one_or_more] = Field([], alias="relationship")

    @classmethod
    def _expand_shorthand(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Expand a relationship end that is only a label, as in `to = "Movie"`, to the table's node of that label."""

        def entries(option: str) -> list[Any]:
            """Return the value of a key as a list, whether one entry or several were given."""
            value = given.get(option, [])
            return value if isinstance(value, list) else [value]

        def end(label: str) -> dict[str, Any]:
            """Return the full definition of a relationship end that was given only as a label."""
            matching = [node for node in entries("node") if isinstance(node, dict) and node.get("label") == label]
            if len(matching) != 1:
                raise ValueError(
                    f"{quoted(label)} alone stands for this table's one node of that label, but it has "
                    f'{len(matching)}. Write the end in full: {{ label = {quoted(label)}, key = "column" }}.'
                )
            return {"label": label, "key": matching[0].get("key")}

        if "nodes" in given:
            return given  # the misspelt section is the error to report
        relationships = [
            {
                name: end(definition) if name in ("from", "to") and isinstance(definition, str) else definition
                for name, definition in entry.items()
            }
            if isinstance(entry, dict)
            else entry
            for entry in entries("relationship")
        ]
        return {**given, "relationship": relationships}

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        """Check that the table loads something, and that its `columns` are distinct and cover those in use."""
        if not self.nodes and not self.relationships:
            raise ValueError("Nothing would be loaded. Add a [[table.node]] or a [[table.relationship]].")
        if len(set(self.columns)) < len(self.columns):
            raise ValueError("columns names a column twice. Give each its own name.")
        for name in self.used_columns if self.columns else ():
            if name not in self.columns + self.made_columns:
                raise ValueError(unknown("column", name, self.columns))
        if any(definition.field for node in self.nodes for definition in node.properties.values()):
            raise ValueError("Only the properties of a relationship take a field. Remove it from the node's.")
        return self

    @property
    def made_columns(self) -> list[str]:
        """The names of the columns that `gather` and `number_rows` add to those of the file."""
        return [*self.gather, self.number_rows] if self.number_rows else list(self.gather)

    @property
    def used_columns(self) -> list[str]:
        """The names of the columns that the table's nodes and relationships read, without repeats."""
        used: list[ColumnSpec] = []
        for node in self.nodes:
            used += [*node.key, *node.properties.values()]
            used += [ColumnSpec(column=name) for name in (node.alias, node.label_from) if name]
        for entry in self.relationships:
            used += [*entry.start.key, *entry.start.each, *entry.end.key, *entry.end.each]
            used += entry.properties.values()
            used += [ColumnSpec(column=name) for name in (entry.type_from, entry.link_if) if name]
        return list(dict.fromkeys(item.column for item in used))

    @property
    def nested_columns(self) -> set[str]:
        """The names of the columns that may hold JSON objects, because the mapping takes a field from them."""
        ends = [end for entry in self.relationships for end in (entry.start, entry.end) if end.field]
        return {item.column for end in ends for item in (*end.key, *end.each)}


class MappingSpec(_Section):
    """A whole mapping file: the tables of a data set, and the key property of each label."""

    version: Literal[1]
    name: Text
    language: Annotated[Text, AfterValidator(_check_language)] | None = None
    source: Text | None = None  # the data, if load is given none: a path from the mapping's folder, or a database URL
    tidy_keys: bool = False
    keys: dict[Name, Name] = {}
    tables: Annotated[list[TableSpec], Field(min_length=1), _one_or_more] = Field(alias="table")

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        """Check that the keys, texts, weights and aliases of the different tables agree with each other."""
        for label in self.keys:
            if label not in self.labels:
                raise ValueError("In [keys]: " + unknown("label", label, self.labels))
        for node in self._nodes():
            if (name := self.key_property(node.label)) in node.properties:
                raise ValueError(f"{node.label}.{name} holds the key. Take it out of properties, or change [keys].")
            for text in node.text:
                if text != name and text not in node.properties:
                    raise ValueError("In text: " + unknown(f"{node.label} property", text, [name, *node.properties]))
        owners: list[NodeSpec | RelationshipSpec] = [*self._nodes(), *self._relationships()]
        for owner in owners:
            if owner.time and owner.time not in owner.properties:
                raise ValueError("In time: " + unknown("property", owner.time, owner.properties))
        weightings: dict[str, tuple[str, str]] = {}
        for entry in self._relationships():
            if entry.type and entry.weighting:
                option, stored_in = entry.weighting
                source = ("weight" if option == "max" else option, stored_in)
                if weightings.setdefault(entry.type, source) != source:
                    raise ValueError(f"{quoted(entry.type)} has two different weight sources. Use the same one.")
            for end in (entry.start, entry.end):
                if end.by_alias and not any(node.alias for node in self._nodes() if node.label == end.label):
                    raise ValueError(f"by_alias needs a [[table.node]] of {end.label} that has an alias. Add one.")
                if end.missing == "skip" and not self._has_node_entry(end.label):
                    raise ValueError(
                        f'missing = "skip" would skip every {end.label}, as no [[table.node]] lists any. '
                        'Add one, or use "create".'
                    )
        return self

    @property
    def labels(self) -> list[str]:
        """The distinct labels of the mapping's nodes and relationship ends."""
        ends = [end.label for entry in self._relationships() for end in (entry.start, entry.end)]
        return list(dict.fromkeys([node.label for node in self._nodes()] + ends))

    def settings(self, weightings: dict[str, tuple[str, str]], times: dict[str, str]) -> Settings:
        """Return the settings for `prepare` that the mapping implies: weights, keys, texts, times and language.

        `weightings` maps each weighted relationship type in the files to its weight option, such as "rank", and the
        property that stores the weight. `times` maps each type that has a time to its property.
        """
        weights = {
            kind: WeightSource(name, "rank" if option in ("rank", "rank_by_order") else "value")
            for kind, (option, name) in weightings.items()
        }
        return Settings(
            weights=weights,
            keys={label: self.key_property(label) for label in self.labels},
            texts=tuple(dict.fromkeys((node.label, text) for node in self._nodes() for text in node.text)),
            language=self.language,
            times={node.label: node.time for node in self._nodes() if node.time} | times,
        )

    def key_property(self, label: str) -> str:
        """Return the name of the property that stores a label's key, which is "id" by default."""
        return self.keys.get(label, "id")

    def creates(self, end: EndSpec) -> bool:
        """Return whether to create a node that this relationship end names but no table describes."""
        return end.missing == "create" if end.missing else not self._has_node_entry(end.label)

    def _has_node_entry(self, label: str) -> bool:
        """Return whether any table has a [[table.node]] with this label."""
        return any(node.label == label for node in self._nodes())

    def _nodes(self) -> Iterator[NodeSpec]:
        """Iterate over the node entries of all the mapping's tables."""
        return (node for table in self.tables for node in table.nodes)

    def _relationships(self) -> Iterator[RelationshipSpec]:
        """Iterate over the relationship entries of all the mapping's tables."""
        return (entry for table in self.tables for entry in table.relationships)
