"""Reading which properties a label's nodes have, and of which types, in order to check `where` conditions."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...model.arrays import GraphArrays
from ...model.filters import SAMPLED_NODES, Condition, ValueType, unknown_property
from ..connection import Connection
from ..expressions import any_of, has_type, type_of
from ..format import PROPERTY_PREFIX
from ..ids import is_node, prefixes
from ..quoting import quote


def check_condition(db: Connection, condition: Condition, labels: Sequence[str]) -> None:
    """Raise `ConditionError` if no node of the labels has the condition's property with a type that fits.

    The search stops at the first node that fits, so only a condition that fits none reads the whole label.
    """
    name = condition.property
    nodes = f"MATCH (n:{any_of(labels)})"
    with_property = f"{nodes} WHERE n.{quote(name)} IS NOT NULL"
    if db.read(f"{with_property} AND ({has_type('n', name, condition.fitting_types)}) RETURN 1 LIMIT 1"):
        return
    if rows := db.read(f"{with_property} RETURN DISTINCT {type_of('n', name)} AS type"):
        condition.check_types([ValueType(row["type"]) for row in rows], labels)
        return
    rows = db.read(f"{nodes} WITH n LIMIT $most UNWIND keys(n) AS name RETURN DISTINCT name", most=SAMPLED_NODES)
    raise unknown_property(name, labels, [row["name"] for row in rows if not row["name"].startswith(PROPERTY_PREFIX)])


def sample_property_names(db: Connection, graph: GraphArrays) -> dict[str, list[str]]:
    """Return, by label, the names of the user's properties on an evenly spread sample of the graph's nodes."""
    in_database = np.flatnonzero(graph.ids >= 0)
    grouped = in_database[np.argsort(graph.label_set[in_database], kind="stable")]
    ids: list[int] = []
    for nodes in np.split(grouped, np.flatnonzero(np.diff(graph.label_set[grouped])) + 1):
        stride = max(1, -(-len(nodes) // SAMPLED_NODES))
        ids += graph.ids[nodes[::stride]].tolist()
    rows = db.read(
        f"UNWIND $ids AS id MATCH (n) WHERE {is_node('n', 'id')} RETURN DISTINCT labels(n) AS labels, keys(n) AS names",
        ids=ids,
        **prefixes(db),
    )
    names_by_label: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        for label in row["labels"]:
            names_by_label[label].update(name for name in row["names"] if not name.startswith(PROPERTY_PREFIX))
    return {label: sorted(names) for label, names in names_by_label.items()}
