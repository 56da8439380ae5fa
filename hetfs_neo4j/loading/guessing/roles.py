"""The role of each column in the graph. Flags, the automatic choice and a finished mapping all give these."""

from dataclasses import dataclass, field

from ..mapping import vocabulary
from ..readers.rows import positions
from ..spec import MappingSpec, NodeSpec, RelationshipSpec


@dataclass
class LinkRole:
    """Columns whose values become nodes that are joined to the row's own node. One `--link`, with its options."""

    label: str
    columns: list[str]
    type: str | None = None  # None lets the labels decide
    key_property: str | None = None
    split: str | None = None  # None leaves it to be guessed, and "" keeps the cells whole
    field: str | None = None
    type_from: str | None = None  # a column, as are the next two
    weight: str | None = None
    rank: str | None = None
    rank_by_order: bool = False
    field_optional: bool = False  # whether a cell's objects may all lack the field
    weight_field: str | None = None  # in the objects or the gathered items of the link's own column
    link_if: str | None = None  # a column that says whether a row gives the relationship

    def is_called(self, name: str) -> bool:
        """Return whether `name` is this link's label or one of its columns."""
        return is_among(name, [self.label, *self.columns])


@dataclass
class ColumnRoles:
    """What each row is, and which columns give its key, links and content. All other columns become properties."""

    label: str
    key: list[str]
    key_property: str | None = None
    links: list[LinkRole] = field(default_factory=list)
    label_from: str | None = None
    texts: list[str] = field(default_factory=list)
    time: str | None = None
    keep_case: bool = False

    @property
    def link_columns(self) -> list[str]:
        """The columns whose cells name the nodes that each row is linked to."""
        return [column for link in self.links for column in link.columns]

    @property
    def weight_columns(self) -> list[str]:
        """The columns that give a link's weight or rank."""
        return [column for link in self.links for column in (link.weight, link.rank) if column]

    @property
    def type_columns(self) -> list[str]:
        """The columns that give a link's relationship type."""
        return [link.type_from for link in self.links if link.type_from]

    @property
    def label_columns(self) -> list[str]:
        """The column that gives each row's node a further label, as a list of one or none."""
        return [self.label_from] if self.label_from else []

    @property
    def structure_columns(self) -> list[str]:
        """The columns that give links, weights, types or labels, and so are not stored as properties of the node."""
        conditions = [link.link_if for link in self.links if link.link_if]
        return [*self.link_columns, *self.weight_columns, *self.type_columns, *self.label_columns, *conditions]

    @property
    def used_columns(self) -> list[str]:
        """All columns that have a role, which the table therefore must have."""
        return [*self.key, *self.structure_columns, *self.texts, *filter(None, [self.time])]

    @property
    def labels_with_named_key(self) -> set[str]:
        """The labels for which a flag names the property that stores the key, as `Movie.title=film` does."""
        labels = {link.label for link in self.links if link.key_property}
        if self.key_property:
            labels.add(self.label)
        return labels

    def relationship_of(self, link: LinkRole, first_column: str) -> tuple[str, bool]:
        """Return a link's relationship type, and whether the relationship starts at the node the row describes.

        If several links with no type lead to one label, each gets a type made from `first_column`, the name of its
        first column.
        """
        untyped_of_label = [other for other in self.links if other.label == link.label and not other.type]
        if not link.type and len(untyped_of_label) > 1:
            return vocabulary.derived_type(vocabulary.property_name(first_column)), True
        return vocabulary.choose_relationship(self.label, link.label, link.type)


def is_among(name: str, columns: list[str]) -> bool:
    """Return whether a column's name is in the list, ignoring case, accents, spaces and underscores."""
    return bool(positions(name, columns))


def roles_in_mapping(mapping: MappingSpec) -> ColumnRoles:
    """Read back from a guessed mapping which columns are the key, links, weights and texts.

    A link's relationship type is set only where it differs from the default for its labels.
    """
    (table,) = mapping.tables
    (node,) = table.nodes
    key = [part.column for part in node.key]
    roles = ColumnRoles(
        node.label,
        key,
        links=[_link_in_relationship(entry, node.label) for entry in table.relationships],
        label_from=node.label_from,
        texts=[node.properties[name].column if name in node.properties else key[0] for name in node.text],
    )
    owners: list[NodeSpec | RelationshipSpec] = [node, *table.relationships]
    roles.time = next((owner.properties[owner.time].column for owner in owners if owner.time), None)
    # Naming one link's type can change the default of another link of the same label, so repeat until all agree.
    while mistyped := [
        (link, entry.type)
        for link, entry in zip(roles.links, table.relationships, strict=True)
        if not link.type_from and roles.relationship_of(link, link.columns[0])[0] != entry.type
    ]:
        for link, relationship_type in mistyped:
            link.type = relationship_type
    return roles


def _link_in_relationship(entry: RelationshipSpec, row_label: str) -> LinkRole:
    """Convert a [[table.relationship]] of a guessed mapping back to the `--link` that gives it.

    `row_label` is the label of the node that each row describes. The link's label and columns come from the other end.
    """
    starts_at_row = entry.start.label == row_label and entry.start.missing is None
    end = entry.end if starts_at_row else entry.start
    weight = entry.properties[entry.weight] if entry.weight else None
    return LinkRole(
        end.label,
        [part.column for part in end.key or end.each],
        type=entry.type if entry.type and entry.type_from else None,
        split=end.split,
        field=end.field,
        type_from=entry.type_from,
        weight=weight.column if weight and not weight.field else None,
        weight_field=weight.field if weight else None,
        link_if=entry.link_if,
        rank=entry.properties[entry.rank].column if entry.rank else None,
        rank_by_order=bool(entry.rank_by_order),
    )
