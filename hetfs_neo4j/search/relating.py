"""How any two nodes are joined."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..engines.memory.engine import MemoryEngine
from ..engines.memory.sparse.joining import joining_paths
from ..errors import HetFSError
from ..model.metapath import MetaPath
from ..model.nodes import Node
from ..model.options import Options
from ..model.parser import shortest_spelling
from ..model.plan import overflow, plan_routes
from ..support.deadline import check_time
from .finding import described, resolve

MOST_STEPS = 4
COLUMNS = {"path": str, "score": float, "rank": int, "candidates": int, "tours": int, "words": str}
_NEAR = 1e-9  # scores this close to each other may tie


def relate(
    engine: MemoryEngine, a: object, b: object, labels: tuple[str | None, str | None], steps: int
) -> pd.DataFrame:
    source, start = _end(engine, a, labels[0])
    try:
        target, end = _end(engine, b, labels[1])
    except HetFSError as error:
        raise HetFSError(str(error).replace("(--label, or label=)", "(--other-label, or other_label=)")) from None
    if source == target:
        raise HetFSError(f"Both are {described(source)}. Name two different nodes.")
    rows = [
        (path, *place, tours)
        for path, tours in joining_paths(engine.index, source.id, target.id, start, end, steps)
        if (place := _place(engine, source, target, path))
    ]
    rows.sort(key=lambda row: (row[2], len(row[0].steps), -row[3], row[0]))
    spelt = [(shortest_spelling(path, engine.catalog.schema), *rest, path.in_words()) for path, *rest in rows]
    return pd.DataFrame(spelt, columns=list(COLUMNS)).astype(COLUMNS)


def _end(engine: MemoryEngine, name: object, label: str | None) -> tuple[Node, str]:
    """A node, and the label that it counts as: the given one, else its narrowest."""
    schema = engine.catalog.schema
    labels = [schema.label_named(label)] if label else schema.user_labels
    if not labels:
        raise HetFSError("No node has a label, but paths lead from label to label. Give them one, and prepare.")
    node = resolve(engine, name, labels)
    return node, schema.narrowest_first(set(node.labels) & set(labels))[0]


def _place(engine: MemoryEngine, source: Node, target: Node, path: MetaPath) -> tuple[float, int, int] | None:
    """The target's score and rank on a path, and how many nodes are ranked. None if its tours weigh nothing."""
    check_time()
    plan = plan_routes(engine.catalog, path.start, {path: 1.0}, Options())
    (route,) = plan.routes
    nodes, sums = engine.runner.walk(source.id, route.hops, plan.options)
    scores = np.where(nodes == source.id, 0, sums * plan.factor(route))
    if not np.isfinite(scores).all():
        raise overflow()
    if not (score := float(scores[nodes == target.id].sum())):
        return None
    rank = 1 + np.count_nonzero(scores > score * (1 + _NEAR))
    close = np.flatnonzero((scores >= score * (1 - _NEAR)) & (scores <= score * (1 + _NEAR)))
    if len(close) > 1:  # the engine's own rule orders them
        among = np.zeros(len(engine.index))
        among[nodes[close]] = scores[close]
        whole = replace(plan, options=Options(k=len(close)))
        rank += np.argmax(engine.runner.choose(np.array([source.id]), among, whole)[0] == target.id)
    return score, int(rank), int(np.count_nonzero(scores))
