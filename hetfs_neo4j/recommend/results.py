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
from ..search.node_lookup import describe_node, resolve_all
from ..search.tables import ranking_table
from ..store.connection import Connection
from ..support.text import counted, listed, printable, quoted
from .auto.direction import directed, is_symmetric
from .auto.mix import AutoFit
from .auto.reasons import AutoReasons
from .auto.scorer import AutoScorer
from .current import CurrentGraph
from .goals import describe_goal, names_a_type, target_labels_of
from .link_matrices import LinkMatrices, matrices_of
from .reasons import SignalParts, describe_why, list_parts, split_scores
from .request import RecommendRequest
from .scorer import DEFAULT_MIX, BaseTargetScorer, RecommendMethod, TargetScorer, TargetScores
from .selection import RecommendJob, TargetSelector, scorer_for
from .source_links import LiveSourceLinks, SourceLinks

log = logging.getLogger(__name__)
_SOURCES_IN_NOTE = 3
_FEW_HIDDEN_LINKS = 10


def recommend_one(
    engine: Engine,
    get_snapshot: Callable[[bool], MemoryEngine],
    request: RecommendRequest,
    node: object,
    given: Sequence[object],
    unlike: Sequence[object],
    why: bool,
    parts: bool,
    db: Connection | None,
) -> pd.DataFrame:
    """Return the table of recommendations for one node, for the liked targets `given`, or for both together.

    `unlike` names disliked targets. `engine` finds the source and reads its own links. Everything else comes from
    `get_snapshot`, whose argument says whether the snapshot has to be current. For a live graph, `db` is its
    connection, by which the results are checked against current data. `why` and `parts` add those columns.
    """
    goal, sources, liked = request.resolve(engine, [] if node is None else [node], given)
    labels = target_labels_of(goal)
    disliked = resolve_all(engine, unlike, labels) if unlike else []
    if both := [node for node in disliked if node in liked]:
        raise HetFSError(f"{describe_node(both[0])} is both in given and in unlike. Give it as one or the other.")
    excluded = request.question.excluded(engine, labels)
    against = request.against_path(engine.catalog.schema, goal)
    options = request.question.options
    where = options.where
    memory = get_snapshot(False)
    if db is None:
        current = None
        memory.check_conditions(where, labels)
        links = SourceLinks(matrices_of(memory.runner), np.array([sources[0].id if sources else -1]))
        liked_nodes, disliked_nodes, excluded_nodes = map(_node_ids, (liked, disliked, excluded))
    else:
        memory = _snapshot_for_goal(memory, get_snapshot, request, goal, against)
        current = CurrentGraph(db, memory)
        if sources:
            links = LiveSourceLinks(matrices_of(memory.runner), current, engine, sources[0])
        else:
            links = SourceLinks(matrices_of(memory.runner), np.array([-1]))
        liked_nodes, disliked_nodes, excluded_nodes = (
            current.numbers(nodes, labels) for nodes in (liked, disliked, excluded)
        )
        options = replace(options, where=())  # the database checks the conditions, not the snapshot
    method = _method(links.matrices, request, goal, against, sources)
    if liked:
        links.add_given(method.goal, request.weighted, liked_nodes[liked_nodes >= 0])
    links.add_disliked(goal, method.against, disliked_nodes if disliked else None)

    selector = TargetSelector(memory.runner, RecommendJob(method, options, excluded_nodes), filtered_later=bool(where))
    use_kernels = selector.scorer.matrices.worth_compiling(1)
    scores = selector.scorer.score(links, use_kernels)
    if current is None:
        ((best_nodes, best_scores),) = selector.select(links, scores.rows)
    else:
        passes = partial(current.passing, labels=labels, conditions=where)
        best_nodes, best_scores = selector.select_passing(links, scores.rows, passes)
        current.check_conditions(where, labels, any_passed=len(best_nodes) > 0)
    hits = memory.hits(labels, best_nodes, best_scores)

    by_signal: list[SignalParts] = []
    reasons = None
    if why or parts:
        by_signal, reasons = _explain(memory, selector.scorer, links, scores, best_nodes, best_scores, use_kernels)
    table = ranking_table(hits, reasons if why else None, errors=False)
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
    elif isinstance(selector.scorer, AutoScorer) and selector.scorer.model.fit.hidden_links < _FEW_HIDDEN_LINKS:
        table.attrs["note"] = "There are too few such links to fit auto to, so it mostly kept its starting weights."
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
    method = _method(matrices, request, goal, request.against_path(schema, goal), [])
    scorer = scorer_for(matrices, method)  # this fits auto, once, before any worker needs it

    def reasons(source: int, results: Array, scores: Array) -> list[str]:
        """Return the `why` texts of one source's recommended nodes."""
        links = scorer.links_of(np.array([source]))
        return _explain(memory, scorer, links, None, results, scores, matrices.worth_compiling(1))[1]

    job = RecommendJob(method, options, excluded)
    is_mutual = method.goal == method.goal.reversed()
    run = Run(sources, job, goal.start, target_labels_of(goal), lambda: f"recommend {goal_name}", reasons, is_mutual)
    return run, _cold_sources_note(memory, method.goal, sources)


def _method(
    matrices: LinkMatrices, request: RecommendRequest, goal: MetaPath, against: MetaPath | None, sources: Sequence[Node]
) -> RecommendMethod:
    """Log what is being recommended, and return how to score the path `goal`: by the profile, by auto or by default.

    With auto, and always for the path `against`, a relationship type keeps its direction unless it is symmetric.
    """
    profile = request.profile
    if request.auto:
        goal = _with_direction(matrices, goal, str(profile.target if profile else request.target))
    if against:
        against = _with_direction(matrices, against, str(request.against))
    if log.isEnabledFor(logging.INFO):
        log.info("Recommending %s%s", printable(str(goal)), "".join(f" for {describe_node(node)}" for node in sources))
    mix = profile.mix if profile else DEFAULT_MIX
    tuned = AutoFit.from_json(profile.fit) if profile and profile.fit else None
    return RecommendMethod(goal, mix, request.weighted, request.auto, tuned, request.repeat, against)


def _with_direction(matrices: LinkMatrices, path: MetaPath, text: str) -> MetaPath:
    """Return `path` with an arrow forwards, if the user's `text` for it names a type that is not symmetric."""
    if path.steps[0].direction != "either" or not names_a_type(matrices.index.catalog.schema, text):
        return path
    kind = path.steps[0].type
    return path if matrices.cached(("symmetric", kind), lambda: is_symmetric(*matrices.edges(kind))) else directed(path)


def _explain(
    memory: MemoryEngine,
    scorer: BaseTargetScorer,
    links: SourceLinks,
    scores: TargetScores | None,
    results: Array,
    result_scores: Array,
    use_kernels: bool,
) -> tuple[list[SignalParts], list[str]]:
    """Split the scores of one source's recommended nodes `results` into parts, and return those and the `why` texts.

    `scores` are those of all targets, or None if they are no longer at hand.
    """
    rows = range(len(results))
    if isinstance(scorer, AutoScorer):
        reasons = AutoReasons(scorer, links, results, result_scores)
        return reasons.by_signal, [reasons.why(memory, row) for row in rows]
    assert isinstance(scorer, TargetScorer)
    by_signal = split_scores(scorer, links, scores or scorer.score(links, use_kernels), results, use_kernels)
    is_tuned = scorer.method.mix != DEFAULT_MIX
    return by_signal, [describe_why(memory, by_signal, row, links.sources[0], name_signals=is_tuned) for row in rows]


def _node_ids(nodes: Sequence[Node]) -> Array:
    """Return the ids of nodes that were found in a snapshot, which are their positions in it."""
    return np.array([node.id for node in nodes], int)


def _snapshot_for_goal(
    memory: MemoryEngine,
    get_snapshot: Callable[[bool], MemoryEngine],
    request: RecommendRequest,
    goal: MetaPath,
    against: MetaPath | None,
) -> MemoryEngine:
    """Return the snapshot `memory` if it has every type and label that the request and its two paths need.

    Otherwise return a current snapshot from `get_snapshot`, or raise an error if that lacks them too.
    """
    if not _missing_names(memory, request, goal, against):
        return memory
    memory = get_snapshot(True)
    if missing := _missing_names(memory, request, goal, against):
        raise HetFSError(f"The graph no longer has {listed(map(quoted, missing))}. Run prepare, and ask for another.")
    return memory


def _missing_names(
    memory: MemoryEngine, request: RecommendRequest, goal: MetaPath, against: MetaPath | None
) -> list[str]:
    """Return the relationship types and labels that the snapshot lacks, but the two paths or the profile need."""
    types = goal.types.union(request.profile.types if request.profile else (), against.types if against else ())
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
