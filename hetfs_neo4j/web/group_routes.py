"""The parameters and handlers of /api/classify, /api/cluster and /api/map."""

from typing import Any

from pydantic import Field

from ..support.tables import as_csv
from ..verbs.groups import map_of_label
from .parameters import Parameters, RowFormat, with_verb_options
from .served_graph import ServedGraph


@with_verb_options
class ClassifyParameters(Parameters):
    verb = "classify"

    target: str = Field(description="The label and the property, as Paper.topic.")
    format: RowFormat = Field("json", description="The form of the answer.")


@with_verb_options
class ClusterParameters(Parameters):
    verb = "cluster"

    label: str = Field(description="The label whose nodes are grouped.")
    format: RowFormat = Field("json", description="The form of the answer.")


@with_verb_options
class MapParameters(Parameters):
    verb = "map"

    label: str = Field(description="The label to draw.")
    property: str | None = Field(None, description="The property whose values colour the nodes. Default: groups.")


def node_table(served: ServedGraph, query: ClassifyParameters | ClusterParameters) -> Any:
    """Answer /api/classify or /api/cluster with the method's summary and its `rows`, or as CSV with the rows alone."""
    from ..groups.tables import with_none

    subject = query.target if isinstance(query, ClassifyParameters) else query.label
    table = getattr(served, query.verb)(subject, max_age=served.max_age, **query.options())
    rows = with_none(table).to_dict("records")
    return as_csv(rows, list(table)) if query.format == "csv" else {**table.attrs, "rows": rows}


def label_map(served: ServedGraph, query: MapParameters) -> dict[str, Any]:
    """Answer /api/map with a sample of a label's nodes in two dimensions, each with its group or class."""
    return map_of_label(served, query.label, query.property or None, max_age=served.max_age, **query.options())
