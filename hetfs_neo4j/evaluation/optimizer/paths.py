"""Fitting the paths, weights and options of `similar`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...errors import HetFSError
from ...model.metapath import MetaPath
from ...model.options import Options
from ...model.plan import plan_paths
from ...support.progress import track
from ...support.text import printable
from ..classification import ClassTask
from ..dataset import IndexedGraph
from ..path_evaluation import PathSet, end_labels, plan_for
from ..scorers import PlanScorer
from ..tasks import Task
from .ascent import MIN_GAIN, ascend
from .candidates import propose_paths
from .objectives import PathObjective, path_objective

_PROBE_SOURCES = 200  # from which a candidate's reach is judged


def fit_paths(task: Task, candidates: PathSet, metric: str) -> tuple[dict[MetaPath, float], dict[str, Any]]:
    """Return the weighted paths and the query options that do best on a validation task.

    The paths come from `candidates`, or else from the schema. Each option is tried in turn, with the weights refitted.
    """
    graph = task.train.indexed()
    catalog = graph.index.catalog
    paths = [route.path for route in plan_for(task, catalog, candidates, Options()).routes]
    if not candidates:
        predicted_type = None if isinstance(task, ClassTask) else task.goal.kind
        paths = propose_paths(catalog.schema, end_labels(task), predicted_type, paths, partial(_reach, task))
    if not paths:
        raise HetFSError(f"No path leads from {printable(' to '.join(end_labels(task)))}, so there is nothing to fit.")

    def objective_with(options: Mapping[str, Any]) -> PathObjective:
        """Score the validation task along each path with these query options."""
        plans = [plan_paths(catalog, [(str(path), 1.0)], Options.of(options)) for path in paths]
        return path_objective(task, metric, [PlanScorer(graph, plan) for plan in plans])

    changes = _option_changes(graph, paths)
    options: dict[str, Any] = {"semantics": 0.0}  # the paths' weights take the place of μ
    with track("Fitting", 2 + len(changes)) as advance:
        objective = objective_with(options)
        best = ascend(objective, np.ones(len(paths)), task, thorough=False)
        advance(1)
        for name, value in changes:
            changed_objective = objective_with(options | {name: value})
            changed_best = ascend(changed_objective, best.weights, task, best.k, thorough=False)
            if changed_best.value > best.value + MIN_GAIN:
                objective, best = changed_objective, changed_best
                options[name] = value
            advance(1)
        best = ascend(objective, best.weights, task, best.k, thorough=True)
        advance(1)

    weights = best.weights / objective.scales
    if not weights.any():
        raise HetFSError("No path gives any validation pair a score. The graph is too small or too sparse to tune.")
    if isinstance(task, ClassTask):
        options["k"] = best.k
    rounded = [float(f"{weight / weights.max():.2g}") for weight in weights]
    return {path: weight for path, weight in zip(paths, rounded, strict=True) if weight}, options


def _option_changes(graph: IndexedGraph, paths: Sequence[MetaPath]) -> list[tuple[str, Any]]:
    """Return the (option, value) pairs to try, leaving out those that can have no effect on this graph and paths."""
    changes: list[tuple[str, Any]] = []
    if all(path.is_mirrored for path in paths):
        changes.append(("normalize", True))
    if any(graph.index.catalog.relations[kind].weight_source for path in paths for kind in path.types):
        changes.append(("weighted", False))
    changes += [("centrality", 0.5), ("centrality", 0.0), ("structure", 0.5), ("structure", 1.5)]
    if np.any(graph.index.graph.content != 1):
        changes.append(("content", 0.0))
    return changes


def _reach(task: Task, path: MetaPath) -> float:
    """Return the fraction of a sample of validation links, or of nodes to classify, that a path scores above 0."""
    graph = task.train.indexed()
    scorer = PlanScorer(graph, plan_paths(graph.index.catalog, [(str(path), 1.0)], Options()))
    if isinstance(task, ClassTask):
        nodes = task.test_nodes[:_PROBE_SOURCES]
        gets_vote = (scorer.block(nodes, task.voters) > 0) & (nodes[:, np.newaxis] != task.voters)
        return float(np.mean(gets_vote.any(axis=1)))
    in_sample = task.positive & np.isin(task.pair_sources, task.sources[:_PROBE_SOURCES])
    return float(np.mean(scorer.pairs(task.pair_sources[in_sample], task.pair_targets[in_sample]) > 0))
