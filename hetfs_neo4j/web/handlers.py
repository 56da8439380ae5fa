"""What each route answers. A handler returns a value for JSON, or the text of any other format."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from ..engines.base import Engine
from ..errors import HetFSError, warn
from ..model.metapath import MetaPath, quote_in_path
from ..model.nodes import Node
from ..model.option_types import path_weights
from ..model.options import VERB_OPTIONS, K
from ..model.parser import parse, shortest_spelling
from ..model.profiles import Profile
from ..model.schema import Catalog, Schema
from ..model.terms import OWN_TYPES
from ..pictures.schema import draw_schema
from ..recommend.goals import describe_goal, possible_goals, target_labels_of
from ..search.details import node_details
from ..search.explanations import explanation_json, tour_rows
from ..search.node_lookup import UnresolvedNode, find_nodes, resolve
from ..search.overview import overview_json
from ..search.tables import RANKING, profile_table
from ..support.tables import as_csv, records
from ..verbs.similar import similar_rows_and_auto
from .code import as_command, as_python
from .parameters import (
    MOST_ROWS_WITH_WHY,
    BadParameter,
    Call,
    ExamplesParameters,
    ExplainParameters,
    FindParameters,
    NodeParameters,
    Parameters,
    PathParameters,
    RecommendParameters,
    RelateParameters,
    SchemaParameters,
    SearchParameters,
    SimilarParameters,
    TargetsParameters,
)
from .served_graph import ServedGraph

Row = dict[str, Any]

_EXAMPLES = 6
_LONGEST_NUMBER_LIST = 16  # a longer list of numbers is a vector, which nobody reads
_NODE_COLUMNS = ("label", "key", "name")
_NODE_PARAMETERS = ("node", "a", "b", "given", "unlike", "exclude")
_CODE_WRITERS = {"python": as_python, "command": as_command}


def similar(served: ServedGraph, query: SimilarParameters) -> Any:
    """Answer /api/similar with the ranking, with what `auto` chose, or with the query as code."""
    call = query.call()
    if query.format in _CODE_WRITERS:
        return _CODE_WRITERS[query.format](call, served.opening)
    if query.format == "cypher":
        options = {name: value for name, value in call.options.items() if name != "why"}
        return served.cypher(*call.arguments, **options)
    rows, chosen = similar_rows_and_auto(served, *call.arguments, **_server_options(served, call))
    if query.format == "auto":
        return chosen
    if chosen and not call.options.get("auto"):
        warn(f"The path-free score finds nothing, so the search went on to auto, which chose: {chosen['flags']}")
    return _rows_as(query.format, rows, (*RANKING, "why") if call.options.get("why") else RANKING)


def table(served: ServedGraph, query: RecommendParameters | RelateParameters | SearchParameters) -> Any:
    """Answer /api/recommend, /api/relate or /api/search with the method's table, or with the query as code."""
    call = query.call()
    if query.format in _CODE_WRITERS:
        return _CODE_WRITERS[query.format](call, served.opening)
    frame = getattr(served, call.method)(*call.arguments, **_server_options(served, call))
    return _rows_as(query.format, records(frame), list(frame.columns))


def explain(served: ServedGraph, query: ExplainParameters) -> Any:
    """Answer /api/explain with the tours or their drawing, or with the query as Python or as a command."""
    call = query.call()
    if query.format in _CODE_WRITERS:
        return _CODE_WRITERS[query.format](call, served.opening)
    explanation = served.explain(*call.arguments, **call.options)
    if query.format == "csv":
        return as_csv(tour_rows(explanation), list(explanation.tours.columns))
    return explanation._repr_svg_() if query.format == "svg" else explanation_json(explanation)


def find(served: ServedGraph, query: FindParameters) -> Any:
    """Answer /api/find with the nodes whose key or name best matches the text."""
    options = query.options()

    def matching_rows(engine: Engine) -> list[Row]:
        """Return a row for each node that matches the text. With `details`, add what tells namesakes apart."""
        nodes = find_nodes(engine, query.text, options.get("label"), options.get("k", K.default))
        rows = list(map(_node_row, nodes))
        if query.details:
            for row, detail in zip(rows, node_details(engine, nodes), strict=True):
                row["detail"] = detail
        return rows

    columns = (*_NODE_COLUMNS, "detail") if query.details else _NODE_COLUMNS
    return _rows_as(query.format, served.with_engine(matching_rows), columns)


def node(served: ServedGraph, query: NodeParameters) -> Row:
    """Answer /api/node with one node's label, key, name and properties."""

    def describe(engine: Engine) -> Row:
        """Look the node up on this engine, and return it with its properties, except for vectors and bytes."""
        schema = engine.catalog.schema
        resolved = resolve(engine, query.node, [schema.label_named(query.label)] if query.label else schema.user_labels)
        (properties,) = engine.properties([resolved])
        shown = {name: _json_value(value) for name, value in sorted(properties.items()) if _is_readable(value)}
        return _node_row(resolved) | {"properties": shown}

    return served.with_engine(describe)


def schema(served: ServedGraph, query: SchemaParameters) -> Any:
    """Answer /api/schema with the labels, relations and paths to try; as CSV with the relations; or with a drawing."""
    if query.format == "svg":
        return draw_schema(served.catalog()).svg()
    overview = served.schema()
    if query.format == "csv":
        return as_csv(records(overview.relations), list(overview.relations))
    return overview_json(overview)


def path(served: ServedGraph, query: PathParameters) -> Row:
    """Answer /api/path with a meta-path's spellings, its two end labels, and whether it reads the same backwards."""

    def describe(engine: Engine) -> Row:
        """Parse the requested path against the engine's schema, and return its spellings, ends and symmetry."""
        parsed = parse(query.path, engine.catalog.schema)
        return {
            "path": shortest_spelling(parsed, engine.catalog.schema),
            "full": str(parsed),
            "words": parsed.in_words(),
            "start": parsed.start,
            "end": parsed.end,
            "mirrored": parsed.is_mirrored,
        }

    return served.with_engine(describe, fresh=True)


def examples(served: ServedGraph, query: ExamplesParameters) -> list[Row]:
    """Answer /api/examples with the most central nodes of a label."""
    label = served.catalog().schema.label_named(query.label)
    return list(map(_node_row, served.most_central(label, _EXAMPLES)))


def targets(served: ServedGraph, query: TargetsParameters) -> list[Row]:
    """Answer /api/targets with the ways to recommend along a relationship type or path.

    Each row is one direction, with its start label and end labels. With no `type`, every relationship type is listed.
    """
    catalog = served.catalog()
    goals: list[MetaPath] = []
    if query.type is not None:
        goals += possible_goals(catalog.schema, query.type)
    else:
        for kind in catalog.schema.types:
            if kind not in OWN_TYPES:
                with suppress(HetFSError):  # it joins no nodes that have a label
                    goals += possible_goals(catalog.schema, kind)
    return [
        {
            "type": describe_goal(catalog.schema, goal),
            "start": goal.start,
            "ends": list(target_labels_of(goal)),
            "edges": catalog.relations[goal.steps[0].types[0]].edges,
            "forward": goal.steps[0].direction != "in",
            "words": goal.in_words(),
        }
        for goal in goals
    ]


def choices(served: ServedGraph, query: Parameters) -> Row:
    """Answer /api/choices with what the page offers: the labels with the steps from each, and the saved profiles."""
    catalog, profiles = served.catalog(), served.saved_profiles()
    profile_rows = records(profile_table(profiles))
    for row, profile in zip(profile_rows, profiles.values(), strict=True):
        row["normalize"] = bool(profile.options.get("normalize"))
        row["paths"] = _profile_paths(profile, catalog.schema)
    labels = [_label_row(catalog, label) for label in catalog.schema.narrowest_first(catalog.schema.labels)]
    return {"title": served.title, "searchable": served.is_searchable(), "labels": labels, "profiles": profile_rows}


def health(served: ServedGraph, query: Parameters) -> Row:
    """Answer /health, or raise an error if the graph cannot be reached."""
    served.check_health()
    return {"status": "ok"}


def parameter_at_fault(served: ServedGraph, query: Parameters, error: HetFSError) -> str | None:
    """Return the parameter that caused a handler's error, or None if no single one did.

    An error that names no parameter itself is traced by checking the labels, the paths and the profile one by one.
    """
    given = {name: value if isinstance(value, list) else [value] for name, value in query if value}
    if isinstance(error, UnresolvedNode):
        return next((name for name in _NODE_PARAMETERS if error.text in given.get(name, ())), None)
    current_schema = served.catalog().schema
    checks: dict[str, Callable[[str], object]] = {
        "label": current_schema.label_named,
        "other_label": current_schema.label_named,
        "profile": lambda name: served.check_profile(name, recommending=query.verb == "recommend"),
        "path": lambda text: parse(next(iter(path_weights([text]))), current_schema),
        "type": lambda text: possible_goals(current_schema, text),
    }
    for name, check in checks.items():
        for value in given.get(name, ()):
            try:
                check(value)
            except HetFSError:
                return name
    return None


def _server_options(served: ServedGraph, call: Call) -> dict[str, Any]:
    """Return the call's options, plus the server's `max_age` for snapshots if it has one.

    Raises `BadParameter` if `why` is asked for more rows than the server allows.
    """
    if call.options.get("why") and call.options.get("k", K.default) > MOST_ROWS_WITH_WHY:
        raise BadParameter("k", f"With why, k is at most {MOST_ROWS_WITH_WHY}. Lower it, or leave why out.")
    if served.max_age is None or "max_age" not in VERB_OPTIONS[call.method]:
        return call.options
    return call.options | {"max_age": served.max_age}


def _rows_as(format: str, rows: list[Row], columns: Sequence[str]) -> Any:
    """Return rows as CSV text if that is the format, and else as they are, for JSON."""
    return as_csv(rows, columns) if format == "csv" else rows


def _node_row(node: Node) -> Row:
    """Return a node's label (several are joined by colons), key and name."""
    return {"label": ":".join(node.labels), "key": node.key, "name": node.name}


def _label_row(catalog: Catalog, label: str) -> Row:
    """Return a label's size and spelling, and the steps that a path can take from it, for the page's path builder."""
    steps = [
        {
            "type": step.type,
            "to": step.labels[0],
            "edges": catalog.relations[step.type].edges,
            "text": str(step),
            "back": str(step.back_to((label,))),
        }
        for step in catalog.schema.steps_from(label)
    ]
    return {
        "label": label,
        "nodes": catalog.schema.labels[label],
        "own": label in catalog.schema.user_labels,
        "text": quote_in_path(label),
        "steps": steps,
    }


def _profile_paths(profile: Profile, schema: Schema) -> list[Row]:
    """Return a profile's paths, with weights and in words. One that no longer fits the graph stays as written."""
    rows = []
    for text, weight in profile.paths.items():
        try:
            parsed = parse(text, schema)
            rows.append({"path": shortest_spelling(parsed, schema), "words": parsed.in_words(), "weight": weight})
        except HetFSError:
            rows.append({"path": text, "words": text, "weight": weight})
    return rows


def _is_readable(value: Any) -> bool:
    """Return whether a property's value is worth showing to a person: it is neither bytes nor a long vector."""
    if isinstance(value, list):
        return len(value) <= _LONGEST_NUMBER_LIST or not isinstance(value[0], int | float)
    return not isinstance(value, bytes | bytearray) and not hasattr(value, "dtype")  # the driver's Vector has one


def _json_value(value: Any) -> Any:
    """Return a property's value as JSON can hold it. Dates, points, NaN and huge integers become text."""
    if isinstance(value, list):
        return list(map(_json_value, value))
    is_exact_in_javascript = isinstance(value, int) and abs(value) <= 2**53
    is_finite_float = isinstance(value, float) and math.isfinite(value)
    return value if is_exact_in_javascript or is_finite_float else str(value)
