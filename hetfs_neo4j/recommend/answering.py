"""Recommendations as tables, and the notes that go with them."""

import logging
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..engines.base import Engine
from ..engines.memory.engine import MemoryEngine
from ..errors import HetFSError
from ..model.metapath import MetaPath
from ..model.nodes import Node
from ..search.finding import described
from ..search.many import Run
from ..search.tables import ranking_table
from ..store.connection import Connection
from ..support.text import counted, listed, printable, quoted
from .choosing import Choice, Chooser
from .goals import called, ends
from .histories import Histories, LiveHistory, in_snapshot
from .links import links_of
from .reasons import parts_of, split, why_of
from .request import Request
from .scoring import DEFAULT, Method

log = logging.getLogger(__name__)


def one(
    engine: Engine,
    kept: Callable[[bool], MemoryEngine],
    request: Request,
    node: object,
    given: Sequence[object],
    why: bool,
    parts: bool,
    db: Connection | None = None,
) -> pd.DataFrame:
    """`engine` finds the source and its own links. `kept` gives a snapshot with all else, current if it is told so."""
    goal, sources, liked = request.resolve(engine, [] if node is None else [node], given)
    memory, types = kept(False), goal.types.union(request.profile.types if request.profile else ())
    if (live := engine is not memory) and _lacking(memory, goal, types):
        memory = kept(True)
        if lacking := _lacking(memory, goal, types):
            raise HetFSError(
                f"The graph no longer has {listed(map(quoted, lacking))}. Run prepare, and ask for another."
            )
    links = links_of(memory.runner)
    choice = _choice(memory, request, goal, sources)
    if live and sources:
        history: Histories = LiveHistory(links, memory, engine, sources[0])
    else:
        history = Histories(links, np.array([sources[0].id if sources else -1]))
    if liked:
        places = in_snapshot(memory, liked, ends(goal)) if live else np.array([item.id for item in liked])
        history.suppose(goal, request.weighted, places[places >= 0])
    chooser, quick = Chooser(memory.runner, choice), links.worth_compiling(1)
    scored = chooser.scorer.score(history, quick)
    ((nodes, scores),) = chooser.best(history, scored.rows)
    splits = split(chooser.scorer, history, scored, nodes, quick) if why or parts else []
    results = range(len(nodes))
    because = (
        [why_of(memory, splits, at, history.sources[0], mixed=choice.method.mix != DEFAULT) for at in results]
        if why
        else None
    )
    table = ranking_table(memory.hits(ends(goal), nodes, scores), because, errors=False)
    if parts:
        table["parts"] = pd.Series([parts_of(memory, splits, at) for at in results], dtype=object)
    own, popular = bool(chooser.scorer.lengths(history)[0]), bool(scored.popular[0])
    if popular or not own or not len(nodes):
        table.attrs["note"] = _note(memory, choice, sources, len(nodes), own=own, popular=popular)
    return table


def _lacking(memory: MemoryEngine, goal: MetaPath, types: set[str]) -> list[str]:
    return sorted(
        types.difference(memory.index.types) | {goal.start, *ends(goal)} - memory.catalog.schema.labels.keys()
    )


def _note(
    memory: MemoryEngine, choice: Choice, sources: Sequence[Node], results: int, *, own: bool, popular: bool
) -> str:
    goal, options = choice.method.goal, choice.options
    kind = printable(called(memory.catalog.schema, goal))
    who = described(sources[0]) if sources else "what was given"
    if not results:
        filtered = options.where or choice.excluded or options.exclude_linked or options.min_score
        return (
            f"There is nothing left to recommend by {kind} for {who}"
            + " that the filters let through" * bool(filtered)
            + "."
        )
    if own:
        cause = f"The {kind} links of {who} lead to nothing new"
    else:
        cause = f"{who} has no {kind} history" if sources else "Nothing is known of the source"
    return f"{cause}, so these are {'the most popular' if popular else 'what its other relations suggest'}."


def run_of(
    memory: MemoryEngine, request: Request, names: Sequence[object] | None, db: Connection | None = None
) -> tuple[Run, str | None]:
    """The work for some sources, or for all, and a note on those that have no history."""
    schema, links = memory.catalog.schema, links_of(memory.runner)
    if names:
        goal, nodes, _ = request.resolve(memory, names, [])
        sources = np.array([node.id for node in nodes])
    else:
        goal, label = request.goals(schema)[0], request.question.options.label
        sources = links.nodes((goal.start,))[: None if names is None else 0]
        sources = np.intersect1d(sources, links.nodes((schema.label_named(label),))) if label else sources
    kind = called(schema, goal)
    run = Run(sources, _choice(memory, request, goal, []), goal.start, ends(goal), lambda: f"recommend {kind}")
    tours = np.ones(len(links.nodes(ends(goal))))
    for hop in links.hops(goal, False)[::-1]:
        tours = hop @ tours
    cold = sources[tours[links.places((goal.start,))[sources]] == 0]
    note = (
        f"{counted(len(cold), 'source')} had no {printable(kind)} history, and got what other relations suggest, or "
        f"else the most popular: {listed(map(quoted, memory.keys[cold[:3]]))}{', ...' if len(cold) > 3 else '.'}"
    )
    return run, note if len(cold) else None


def _choice(memory: MemoryEngine, request: Request, goal: MetaPath, sources: Sequence[Node]) -> Choice:
    if log.isEnabledFor(logging.INFO):
        log.info("Recommending %s%s", printable(str(goal)), "".join(f" for {described(node)}" for node in sources))
    method = Method(goal, request.profile.mix if request.profile else DEFAULT, request.weighted)
    return Choice(method, request.question.options, request.question.excluded(memory, ends(goal)))
