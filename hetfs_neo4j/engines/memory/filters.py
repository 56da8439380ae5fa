"""The `where`, `exclude` and `exclude_linked` options on a snapshot: which nodes may be ranked."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model.filters import SAMPLED_NODES, Comparison, Condition, ConditionError, ValueType, unknown_property
from ...model.metapath import Step
from ...model.nodes import Node
from ...model.options import Options
from ...model.plan import overflow_error
from ...support.text import quoted
from .index.arrays import Index, Property
from .kernels.layout import Array
from .sparse.matrices import edges_from

_ARROW_FUNCTIONS = {
    "=": "equal",
    "<>": "not_equal",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
}


def check_conditions(index: Index, conditions: Sequence[Condition], labels: Sequence[str]) -> None:
    """Raise `ConditionError` if a `where` condition's property is unknown for the labels, or of the wrong type.

    A property that the nodes have, but that was not copied into the snapshot, cannot be checked and is let through.
    """
    for condition in conditions:
        name = condition.property
        known = {known_name for label in labels for known_name in (index.property_names or {}).get(label, ())}
        if name in index.properties:
            present = _types_present(index, name, labels)
            if not present:
                known.update(other for other in index.properties if _types_present(index, other, labels))
                raise unknown_property(name, labels, known)
            condition.check_types(present, labels)
        elif index.property_names is not None and name not in known:
            sampled = len(index.nodes_with(tuple(labels))) > SAMPLED_NODES
            hint = "A saved snapshot may not know of a property that few nodes have." if sampled else ""
            raise unknown_property(name, labels, known, hint)


def _types_present(index: Index, name: str, labels: Sequence[str]) -> list[ValueType]:
    """Return the types of value that one of the snapshot's properties has on the nodes of some labels."""
    counts = np.bincount(index.properties[name].value_types()[index.nodes_with(tuple(labels))])
    return [ValueType(number) for number in np.flatnonzero(counts).tolist() if number != ValueType.MISSING]


def admitted_nodes(index: Index, where: Sequence[Condition], excluded: Sequence[Node]) -> Array:
    """Return a flag per node: whether it passes the `where` conditions and is not in `excluded`.

    If there are no conditions and no excluded nodes, the array is empty, which means that all nodes pass.
    """
    if not where and not excluded:
        return np.empty(0, bool)
    flags = np.ones(len(index), bool)
    for condition in where:
        flags &= _passing(index, condition)
    flags[[node.id for node in excluded]] = False
    return flags


def blocked(index: Index, sources: Array, options: Options) -> tuple[Array, Array]:
    """Return the pairs (source, node) that rankings leave out, as two arrays.

    Each source is paired with itself and, under `exclude_linked`, with each of its neighbours.
    """
    owners, nodes = [sources], [sources]
    if options.exclude_linked:
        labels = tuple(index.catalog.schema.labels)
        for relationship_type in index.types:
            near, far, _ = edges_from(index, sources, Step((relationship_type,), "either", labels))
            owners.append(near)
            nodes.append(far)
    return np.concatenate(owners), np.concatenate(nodes)


def clear_refused(nodes: Array, scores: Array, refused: Array, flags: Array) -> None:
    """Set to 0 the scores that are marked `refused`, or whose node is not admitted by `flags` (see `admitted_nodes`).

    Raises the overflow error if a score that remains is infinite or NaN.
    """
    if len(flags):
        refused = refused | ~flags[nodes]
    scores[refused] = 0
    if not np.isfinite(scores.max(initial=0)):
        raise overflow_error()


def _passing(index: Index, condition: Condition) -> Array:
    """Return a flag per node: whether it passes the condition."""
    if condition.property not in index.properties:
        raise ConditionError(
            f"This snapshot does not carry the property {quoted(condition.property)}. "
            f"Take one with graph.snapshot(properties=[{quoted(condition.property)}])."
        )
    column = index.properties[condition.property]
    types, passing = column.value_types(), np.zeros(len(index), bool)
    for comparison in condition.comparisons:
        applies = np.array([value_type in comparison.types for value_type in ValueType])[types]
        if applies.any():
            passing |= applies & _compare(column, condition.operator, comparison)
    return passing


def _compare(column: Property, operator: str, comparison: Comparison) -> Array:
    """Return a flag per node: whether `value <operator> comparison.value` holds for its value in `column`.

    The caller checks the values' types. A value that cannot be read in the comparison's form (text, number or seconds)
    gives False.
    """
    compare = getattr(pc, _ARROW_FUNCTIONS[operator])
    if comparison.form == "text":
        values = column.text
    elif comparison.form == "lower_text":
        values = pc.utf8_lower(column.text)
    else:
        values = pa.array(column.numbers if comparison.form == "number" else column.seconds, from_pandas=True)
    outcome = compare(values, comparison.value)
    if comparison.digits:
        outcome = pc.if_else(pc.equal(values, comparison.value), compare(column.text, comparison.digits), outcome)
    return np.asarray(outcome.fill_null(False).to_numpy(zero_copy_only=False))
