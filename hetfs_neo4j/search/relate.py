"""`relate`: the paths that join two nodes, ordered by how high the second stands among the first one's results."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..engines.memory.engine import MemoryEngine
from ..engines.memory.sparse.path_search import find_joining_paths
from ..errors import HetFSError, warn
from ..model.metapath import MetaPath
from ..model.nodes import Node
from ..model.options import Options
from ..model.parser import shortest_spelling
from ..model.plan import overflow_error, plan_routes
from ..support.deadline import check_time
from .node_lookup import describe_node, resolve

COLUMNS = {"path": str, "score": float, "rank": int, "candidates": int, "tours": int, "words": str}
MAX_ROWS = 500
MAX_TRIED = 4000  # paths of each length
_TIE_MARGIN = 1e-9  # scores this close to each other may tie


class _Standing(NamedTuple):
    """Where the target stands in the source's ranking along one path, and how many nodes that ranking holds."""

    score: float
    rank: int
    candidates: int


def relate(
    engine: MemoryEngine, a: object, b: object, labels: tuple[str | None, str | None], steps: int
) -> pd.DataFrame:
    """Return the table of the best paths of up to `steps` steps from the node `a` to the node `b`.

    `labels` are the two nodes' labels, where the user gave them. If there are more paths than the table holds, a
    warning and `attrs["note"]` say so.
    """
    source, start = _find_end(engine, a, labels[0], "label")
    target, end = _find_end(engine, b, labels[1], "other_label")
    if source == target:
        raise HetFSError(f"Both are {describe_node(source)}. Name two different nodes.")
    tours, complete = find_joining_paths(engine.index, source.id, target.id, (start, end), steps, MAX_TRIED)
    standings = {path: standing for path in tours if (standing := _standing(engine, source, target, path))}
    best_first = sorted(
        standings, key=lambda path: (standings[path].rank, len(path.steps), -standings[path].candidates, path)
    )
    rows = []
    for path in best_first[:MAX_ROWS]:
        check_time()
        rows.append((shortest_spelling(path, engine.catalog.schema), *standings[path], tours[path], path.in_words()))
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    if not complete or len(rows) < len(standings):
        table.attrs["note"] = _more_paths_note(len(rows), len(standings), complete)
        warn(table.attrs["note"])
    return table


def _more_paths_note(shown: int, ranked: int, complete: bool) -> str:
    """Return the warning that `relate` lists only `shown` of the `ranked` paths that it found and scored.

    `complete` is False if still more paths join the two nodes, which were never tried.
    """
    if complete:
        counts = f"These are the best {shown:,} of the {ranked:,} paths that join them."
    else:
        counts = (
            f"These are the best {shown:,} of the {ranked:,} paths that were tried: "
            f"of each length, the {MAX_TRIED:,} that a random walk is likeliest to follow."
        )
    advice = "To see all the shorter ones, lower --steps, or steps=."
    return f"More paths exist, but relate lists at most {MAX_ROWS:,}. {counts} {advice}"


def _find_end(engine: MemoryEngine, name: object, label: str | None, label_option: str) -> tuple[Node, str]:
    """Look up one of the two nodes of `relate`, and return it with the label at which its paths start or end.

    That is `label` if given, and else the node's label with the fewest nodes. `label_option` is the option that an
    error suggests for choosing among several matches.
    """
    schema = engine.catalog.schema
    labels = [schema.label_named(label)] if label else schema.user_labels
    if not labels:
        raise HetFSError("No node has a label, but paths lead from label to label. Give them one, and prepare.")
    node = resolve(engine, name, labels, label_option=label_option)
    return node, schema.narrowest_first(set(node.labels) & set(labels))[0]


def _standing(engine: MemoryEngine, source: Node, target: Node, path: MetaPath) -> _Standing | None:
    """Rank all nodes from `source` along a path, and return the target's score, its rank and the ranking's size.

    Return None if the target's score is 0.
    """
    check_time()
    plan = plan_routes(engine.catalog, path.start, {path: 1.0}, Options())
    (route,) = plan.routes
    nodes, sums = engine.runner.walk(source.id, route.hops, plan.options)
    scores = np.where(nodes == source.id, 0, sums * plan.factor(route))
    if not np.isfinite(scores).all():
        raise overflow_error()
    score = float(scores[nodes == target.id].sum())
    if not score:
        return None
    rank = 1 + int(np.count_nonzero(scores > score * (1 + _TIE_MARGIN)))
    tied = np.flatnonzero((scores >= score * (1 - _TIE_MARGIN)) & (scores <= score * (1 + _TIE_MARGIN)))
    if len(tied) > 1:  # the engine's own rule for ties orders them
        tied_scores = np.zeros(len(engine.index))
        tied_scores[nodes[tied]] = scores[tied]
        ordered = engine.runner.choose(np.array([source.id]), tied_scores, replace(plan, options=Options(k=len(tied))))
        rank += int(np.argmax(ordered[0] == target.id))
    return _Standing(score, rank, int(np.count_nonzero(scores)))
