"""From a request to recommendations: a table for one source or a run for many, each with its note."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..engines.base import Engine
from ..engines.memory.engine import MemoryEngine
from ..engines.memory.kernels.layout import Array
from ..errors import HetFSError
from ..model.metapath import MetaPath
from ..model.nodes import Node
from ..search.many import Run
from ..search.node_lookup import describe_node
from ..search.tables import ranking_table
from ..store.connection import Connection
from ..support.text import counted, listed, printable, quoted
from .current import CurrentGraph
from .goals import describe_goal, target_labels_of
from .link_matrices import matrices_of
from .reasons import describe_why, list_parts, split_scores
from .request import RecommendRequest
from .scorer import DEFAULT_MIX, RecommendMethod
from .selection import RecommendJob, TargetSelector
from .source_links import LiveSourceLinks, SourceLinks

log = logging.getLogger(__name__)
_SOURCES_IN_NOTE = 3


def recommend_one(
    engine: Engine,
    get_snapshot: Callable[[bool], MemoryEngine],
    request: RecommendRequest,
    node: object,
    given: Sequence[object],
    why: bool,
    parts: bool,
    db: Connection | None,
) -> pd.DataFrame:
    """Return the table of recommendations for one node, for the liked targets `given`, or for both together.

    `engine` finds the source and reads its own links. Everything else comes from `get_snapshot`, whose argument says
    whether the snapshot has to be current. For a live graph, `db` is its connection, by which the results are checked
    against current data. `why` and `parts` add those columns.
    """
    goal, sources, liked = request.resolve(engine, [] if node is None else [node], given)
    excluded = request.question.excluded(engine, target_labels_of(goal))
    options = request.question.options
    memory = get_snapshot(False)
    if db is None:
        current = None
        memory.check_conditions(options.where, target_labels_of(goal))
        links = SourceLinks(matrices_of(memory.runner), np.array([sources[0].id if sources else -1]))
        liked_nodes, excluded_nodes = _node_ids(liked), _node_ids(excluded)
    else:
        memory = _snapshot_for_goal(memory, get_snapshot, request, goal)
        current = CurrentGraph(db, memory)
        if sources:
            links = LiveSourceLinks(matrices_of(memory.runner), current, engine, sources[0])
        else:
            links = SourceLinks(matrices_of(memory.runner), np.array([-1]))
        liked_nodes, excluded_nodes = (
            current.numbers(liked, target_labels_of(goal)),
            current.numbers(excluded, target_labels_of(goal)),
        )
        options = replace(options, where=())  # the database checks the conditions, not the snapshot
    if liked:
        links.add_given(goal, request.weighted, liked_nodes[liked_nodes >= 0])

    job = RecommendJob(_method(request, goal, sources), options, excluded_nodes)
    selector = TargetSelector(memory.runner, job)
    use_kernels = selector.scorer.matrices.worth_compiling(1)
    scores = selector.scorer.score(links, use_kernels)
    if current is None:
        ((best_nodes, best_scores),) = selector.select(links, scores.rows)
    else:
        where = request.question.options.where
        passes = partial(current.passing, labels=target_labels_of(goal), conditions=where)
        best_nodes, best_scores = selector.select_passing(links, scores.rows, passes)
        current.check_conditions(where, target_labels_of(goal), any_passed=len(best_nodes) > 0)
    hits = memory.hits(target_labels_of(goal), best_nodes, best_scores)

    by_signal = split_scores(selector.scorer, links, scores, best_nodes, use_kernels) if why or parts else []
    reasons = None
    if why:
        is_tuned = job.method.mix != DEFAULT_MIX
        reasons = [
            describe_why(memory, by_signal, result, links.sources[0], name_signals=is_tuned)
            for result in range(len(hits))
        ]
    table = ranking_table(hits, reasons, errors=False)
    if parts:
        table["parts"] = pd.Series([list_parts(memory, by_signal, result) for result in range(len(hits))], dtype=object)

    has_links = bool(selector.scorer.link_counts(links)[0])
    by_popularity = bool(scores.by_popularity[0])
    goal_name = (
        printable(describe_goal(memory.catalog.schema, goal)) if not hits or by_popularity or not has_links else ""
    )
    if not hits:
        table.attrs["note"] = _empty_note(goal_name, sources, request)
    elif by_popularity or not has_links:
        table.attrs["note"] = _fallback_note(goal_name, sources, has_links=has_links, by_popularity=by_popularity)
    return table


def plan_bulk_run(
    memory: MemoryEngine, request: RecommendRequest, names: Sequence[object] | None, db: Connection | None
) -> tuple[Run, str | None]:
    """Plan the recommendations for the named sources, or for all if `names` is None.

    Return the run, and a note on the sources that have no link yet of the kind to recommend, or None. Where `max_age`
    allows an outdated snapshot of the live graph `db`, the database says which nodes still exist and pass `where`.
    """
    schema = memory.catalog.schema
    matrices = matrices_of(memory.runner)
    if names:
        goal, nodes, _ = request.resolve(memory, names, [])
        sources = _node_ids(nodes)
    else:
        goal = request.goals(schema)[0]
        sources = matrices.nodes((goal.start,)) if names is None else np.empty(0, int)
        if label := request.question.options.label:
            sources = np.intersect1d(sources, matrices.nodes((schema.label_named(label),)))
    goal_name = describe_goal(schema, goal)
    options = request.question.options
    excluded = _node_ids(request.question.excluded(memory, target_labels_of(goal)))
    if db is not None and request.question.max_age:
        current, targets = CurrentGraph(db, memory), matrices.nodes(target_labels_of(goal))
        passing = current.passing(targets, target_labels_of(goal), options.where)
        current.check_conditions(options.where, target_labels_of(goal), any_passed=bool(passing.any()))
        excluded = np.append(excluded, targets[~passing])
        options = replace(options, where=())
        if names is None:
            sources = sources[current.passing(sources, (goal.start,), ())]
    else:
        memory.check_conditions(options.where, target_labels_of(goal))
    job = RecommendJob(_method(request, goal, []), options, excluded)
    run = Run(sources, job, goal.start, target_labels_of(goal), lambda: f"recommend {goal_name}")
    return run, _cold_sources_note(memory, goal, sources)


def _method(request: RecommendRequest, goal: MetaPath, sources: Sequence[Node]) -> RecommendMethod:
    """Log what is being recommended, and return how to score the path `goal`: by the profile, or by default."""
    if log.isEnabledFor(logging.INFO):
        log.info("Recommending %s%s", printable(str(goal)), "".join(f" for {describe_node(node)}" for node in sources))
    return RecommendMethod(goal, request.profile.mix if request.profile else DEFAULT_MIX, request.weighted)


def _node_ids(nodes: Sequence[Node]) -> Array:
    """Return the ids of nodes that were found in a snapshot, which are their positions in it."""
    return np.array([node.id for node in nodes], int)


def _snapshot_for_goal(
    memory: MemoryEngine, get_snapshot: Callable[[bool], MemoryEngine], request: RecommendRequest, goal: MetaPath
) -> MemoryEngine:
    """Return the snapshot `memory` if it has every type and label that the request and its path `goal` need.

    Otherwise return a current snapshot from `get_snapshot`, or raise an error if that lacks them too.
    """
    if not _missing_names(memory, request, goal):
        return memory
    memory = get_snapshot(True)
    if missing := _missing_names(memory, request, goal):
        raise HetFSError(f"The graph no longer has {listed(map(quoted, missing))}. Run prepare, and ask for another.")
    return memory


def _missing_names(memory: MemoryEngine, request: RecommendRequest, goal: MetaPath) -> list[str]:
    """Return the relationship types and labels that the snapshot lacks, but the path `goal` or the profile needs."""
    types = goal.types.union(request.profile.types if request.profile else ())
    labels = {goal.start, *target_labels_of(goal)}
    return sorted(types.difference(memory.index.types) | labels.difference(memory.catalog.schema.labels))


def _empty_note(goal_name: str, sources: Sequence[Node], request: RecommendRequest) -> str:
    """Return the sentence that says that nothing is left to recommend, and whether filters played a part."""
    who = describe_node(sources[0]) if sources else "what was given"
    options = request.question.options
    if options.where or request.question.exclude or options.exclude_linked or options.min_score:
        return f"There is nothing left to recommend by {goal_name} for {who} that the filters let through."
    return f"There is nothing left to recommend by {goal_name} for {who}."


def _fallback_note(goal_name: str, sources: Sequence[Node], *, has_links: bool, by_popularity: bool) -> str:
    """Return the note that explains why recommendations fell back on other relations or on popularity.

    `goal_name` is the type or path that was asked for, and `has_links` says whether the source has such links.
    """
    who = describe_node(sources[0]) if sources else "what was given"
    if has_links:
        cause = f"The {goal_name} links of {who} lead to nothing new"
    elif sources:
        cause = f"{who} has no {goal_name} history"
    else:
        cause = "Nothing is known of the source"
    return f"{cause}, so these are {'the most popular' if by_popularity else 'what its other relations suggest'}."


def _cold_sources_note(memory: MemoryEngine, goal: MetaPath, sources: Array) -> str | None:
    """Return a note that counts the `sources` with no link yet along the path `goal`, and names a few.

    Return None if every source has such a link.
    """
    matrices = matrices_of(memory.runner)
    tour_counts = np.ones(len(matrices.nodes(target_labels_of(goal))))
    for step in matrices.path_matrices(goal, False)[::-1]:
        tour_counts = step @ tour_counts
    cold = sources[tour_counts[matrices.positions((goal.start,))[sources]] == 0]
    if not len(cold):
        return None
    examples = listed(map(quoted, memory.keys[cold[:_SOURCES_IN_NOTE]]))
    return (
        f"{counted(len(cold), 'source')} had no {printable(describe_goal(memory.catalog.schema, goal))} history, "
        "and got what "
        f"other relations suggest, or else the most popular: {examples}"
        + (", ..." if len(cold) > _SOURCES_IN_NOTE else ".")
    )
