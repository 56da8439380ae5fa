"""Ranking from many sources: choosing the sources, and collecting their rankings in tables, arrays and files."""

from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..engines.memory.engine import MemoryEngine
from ..engines.memory.kernels.layout import Array
from ..engines.memory.parallel import Job, cores, on_cluster, on_threads
from ..engines.memory.runner import RankingBlock, Runner
from ..errors import HetFSError
from ..model.nodes import Node
from ..model.plan import Plan, spell_routes
from ..model.schema import Labels
from ..support.deadline import check_time
from ..support.files import check_writable, replacing
from ..support.progress import track
from ..support.text import FORMULA, NUMBER, listed, quoted
from .best_overall import best_overall, by_source
from .explanations import reasons
from .fallback_job import similarity_job
from .node_lookup import as_list, as_text
from .question import Question, log_query
from .tables import Rankings, many_table

T = TypeVar("T")
_TEXT = pa.large_string()
COLUMNS = pa.schema(
    {"source": _TEXT, "rank": pa.int64(), "label": _TEXT, "key": _TEXT, "name": _TEXT, "score": pa.float64()}
)


class Run(NamedTuple):
    """Sources that are all ranked from by the same job, with the labels that their rankings start and end at."""

    sources: Array
    job: Job
    start: str
    ends: Sequence[str]
    method: Callable[[], str]  # returns the paths or the measure, as written-back results name them
    explain: Callable[[int, Array, Array], list[str]]  # returns the `why` texts of a source's results and their scores
    is_mutual: bool = False  # whether a result reads the same from both ends
    why: bool = False  # whether the results get a `why` column
    top: int | None = None  # keeps only so many results of all sources together

    @property
    def columns(self) -> pa.Schema:
        """Return the columns of the run's results."""
        return COLUMNS.append(pa.field("why", _TEXT)) if self.why else COLUMNS

    def reasons(self, block: RankingBlock) -> list[str]:
        """Return the `why` text of each result in a block of rankings."""
        texts = []
        for source, stop, size in zip(block.sources.tolist(), np.cumsum(block.sizes), block.sizes, strict=True):
            check_time()
            if size:
                texts += self.explain(source, block.nodes[stop - size : stop], block.scores[stop - size : stop])
        return texts


def runs(engine: MemoryEngine, question: Question, sources: object) -> list[Run]:
    """Plan a separate ranking from each of `sources`, and return a `Run` per group of sources with one plan.

    `sources` holds keys or names, or is None for every node that the paths start at. With no paths, the plan depends on
    a source's labels, and only consecutive sources are grouped.
    """
    plan = question.plan(engine.catalog)
    if sources is None:
        groups = [_all_sources(engine, question, plan)]
    else:
        groups = _named_sources(engine, question, plan, as_list(sources))
    jobs: dict[Plan, Job] = {}
    for _, plan in groups:
        if plan not in jobs:
            final_plan = question.with_exclusions(engine, plan)
            engine.check_conditions(final_plan.options.where, final_plan.ends)
            log_query(engine.catalog, final_plan)
            jobs[plan] = similarity_job(engine.catalog, question, final_plan)
    return [
        Run(
            nodes,
            jobs[plan],
            plan.start,
            plan.ends,
            partial(_method, engine, plan),
            partial(_explain, engine, question, plan),
        )
        for nodes, plan in groups
    ]


def _all_sources(engine: MemoryEngine, question: Question, plan: Plan | None) -> tuple[Array, Plan]:
    """Return the positions of all nodes that the plan starts at, narrowed by the `label` option, with the plan."""
    schema = engine.catalog.schema
    if plan is None:
        raise HetFSError(f"To rank from every node, name a path, or a label to start from: {listed(schema.labels)}.")
    nodes = engine.index.nodes_with((plan.start,))
    if label := question.options.label:
        nodes = np.intersect1d(nodes, engine.index.nodes_with((schema.label_named(label),)))
    return nodes, plan


def _named_sources(
    engine: MemoryEngine, question: Question, plan: Plan | None, names: Sequence[object]
) -> list[tuple[Array, Plan]]:
    """Look up the named sources, and group consecutive ones that share a plan into (snapshot positions, plan).

    `plan` is None if the query names no paths. Each node then gets the default plan for its labels.
    """
    if plan and not names:
        return []
    if plan and not question.options.label and (positions := _by_keys(engine, names, plan.start)):
        return [(np.array(positions), plan)]
    plan_by_labels: dict[Labels, Plan] = {}

    def free_plan_for(node: Node) -> Plan:
        """Return the plan for a query from `node` that names no paths. Nodes with the same single label share one."""
        if len(node.labels) > 1:
            return question.fall_back(engine, [node], question.free_plan(engine, [node]))
        if node.labels not in plan_by_labels:
            plan_by_labels[node.labels] = question.free_plan(engine, [node])
        return plan_by_labels[node.labels]

    nodes = question.sources(engine, names, plan)
    by_plan = groupby(nodes, lambda node: plan or free_plan_for(node))
    return [(np.array([node.id for node in group]), group_plan) for group_plan, group in by_plan]


def _method(engine: MemoryEngine, plan: Plan) -> str:
    """Return the `path` property for rankings stored in Neo4j: the plan's paths, or else its measure."""
    return spell_routes(engine.catalog.schema, plan) or plan.options.measure


def _explain(
    engine: MemoryEngine, question: Question, plan: Plan, source: int, results: Array, scores: Array
) -> list[str]:
    """Return the `why` texts of the nodes `results`, which a similarity plan ranked from the node `source`."""
    sources = [engine.node(source)]
    plan = question.fall_back(engine, sources, plan)
    return reasons(engine, sources, engine.hits(plan.ends, results, scores), plan)


def _by_keys(engine: MemoryEngine, named: Sequence[object], label: str) -> list[int]:
    """Look nodes of `label` up by key alone, and return their snapshot positions without repeats.

    Return [] unless every entry of `named` is an unambiguous key, so that the caller falls back on the full lookup.
    """
    places = engine.positions_by_key(label)
    try:
        return list(dict.fromkeys([places[node if type(node) is str else as_text(node)] for node in named]))
    except (KeyError, HetFSError):
        return []


def blocks(
    engine: MemoryEngine, run: Run, threads: int | None, scheduler: str | None
) -> Iterator[tuple[RankingBlock, pa.RecordBatch]]:
    """Rank from the run's sources, and yield each block of rankings together with its rows as an Arrow batch."""
    finish = partial(_with_table, engine.runner, run, pa.array(engine.end_labels(run.ends), _TEXT))
    if run.top is None:
        return _ranked(engine, run, threads, scheduler, finish)
    return iter([finish(_best_of_run(engine, run, run.top, threads, scheduler))])


def _best_of_run(
    engine: MemoryEngine, run: Run, count: int, threads: int | None, scheduler: str | None
) -> RankingBlock:
    """Rank from the run's sources, and return the `count` best results of them all, as `best_overall` does."""
    return best_overall(
        ranked_blocks(engine, run._replace(top=None), threads, scheduler), count, is_mutual=run.is_mutual
    )


def ranked_blocks(
    engine: MemoryEngine, run: Run, threads: int | None, scheduler: str | None
) -> Generator[RankingBlock, None, None]:
    """Rank from the run's sources, and yield the rankings block by block, as arrays."""
    if run.top is not None:
        yield by_source(_best_of_run(engine, run, run.top, threads, scheduler), run.sources)
        return
    for block, _ in _ranked(engine, run, threads, scheduler, lambda block: (block, None)):
        yield block


def _ranked(
    engine: MemoryEngine,
    run: Run,
    threads: int | None,
    scheduler: str | None,
    finish: Callable[[RankingBlock], tuple[RankingBlock, T]],
) -> Iterator[tuple[RankingBlock, T]]:
    """Rank from the run's sources on threads or on a cluster, show the progress, and yield `finish(block)` in order."""
    ranked: Iterator[tuple[RankingBlock, T]]
    if scheduler:
        ranked = map(finish, on_cluster(engine.index, run.sources, run.job, scheduler))
    else:
        ranked = on_threads(engine.runner, run.sources, run.job, int(threads or cores()), finish)
    with track("Ranking", len(run.sources)) as advance:
        for block, table in ranked:
            advance(len(block.sources))
            yield block, table


def _with_table(runner: Runner, run: Run, labels: pa.Array, block: RankingBlock) -> tuple[RankingBlock, pa.RecordBatch]:
    """Return a block of rankings together with an Arrow batch that has a row per result.

    If the run's paths end at several labels, `labels` gives the one to show for each combination of labels in the
    snapshot. With `run.top`, the ranks count on through all sources.
    """
    index, ends = runner.index, run.ends
    first_rows = np.cumsum(block.sizes) - block.sizes if run.top is None else np.zeros_like(block.sizes)
    keys = runner.take(index.keys, block.nodes)
    columns = [
        runner.take(index.keys, np.repeat(block.sources, block.sizes)),
        np.arange(1, len(keys) + 1) - np.repeat(first_rows, block.sizes),
        labels.take(index.graph.label_set[block.nodes]) if len(ends) > 1 else _repeated(ends[0], len(keys)),
        keys,
        keys if index.unnamed else runner.take(index.names, block.nodes),
        block.scores,
    ]
    if run.why:
        columns.append(pa.array(run.reasons(block), _TEXT))
    return block, pa.record_batch(columns, schema=run.columns)


def _repeated(text: str, times: int) -> pa.Array:
    """Return an Arrow array that holds one text many times. It takes a quarter of the time of `pa.repeat`."""
    data = text.encode()
    ends = np.arange(0, len(data) * (times + 1), len(data), dtype=np.int64)
    return pa.LargeStringArray.from_buffers(times, pa.py_buffer(ends), pa.py_buffer(data * times))


def to_table(engine: MemoryEngine, planned: Sequence[Run], threads: int | None, scheduler: str | None) -> pd.DataFrame:
    """Rank from the sources of all the runs, and return one DataFrame with a row per result."""
    ranked_runs = (blocks(engine, run, threads, scheduler) for run in planned)
    columns = planned[0].columns if planned else COLUMNS
    results = pa.Table.from_batches((table for ranked in ranked_runs for _, table in ranked), columns)
    table = many_table(results.select(COLUMNS.names))
    if "why" in columns.names:
        table["why"] = results["why"].to_pandas()
    return table


def to_arrays(engine: MemoryEngine, planned: Sequence[Run], threads: int | None, scheduler: str | None) -> Rankings:
    """Rank from the sources of all the runs, and return the results as arrays laid out like a sparse matrix."""
    no_nodes = engine.index.graph.order[:0]
    all_blocks = [RankingBlock(no_nodes, np.zeros(1, np.int64), no_nodes, np.empty(0))]
    for run in planned:
        all_blocks += ranked_blocks(engine, run, threads, scheduler)
    sources, sizes, nodes, scores = map(np.concatenate, zip(*all_blocks, strict=True))
    keys = engine.keys.view()
    keys.flags.writeable = False
    return Rankings(keys, sources, np.cumsum(sizes), nodes, scores)


def to_file(
    engine: MemoryEngine, run: Run, output: str | PathLike[str], threads: int | None, scheduler: str | None
) -> int:
    """Stream a run's rankings into a CSV or Parquet file, and count the rows. A failure keeps the old file."""
    check_writable(output)
    path = Path(output)
    kind = path.suffix.lower()
    if kind not in (".csv", ".parquet"):
        raise HetFSError(f"Cannot tell the format of {quoted(path)}. End its name in .csv or .parquet.")
    rows = 0
    with replacing(path) as temporary, _writer(temporary, kind, run.columns) as writer:
        for _, batch in blocks(engine, run, threads, scheduler):
            writer.write_batch(_spreadsheet_safe(batch) if kind == ".csv" else batch)
            rows += len(batch)
    return rows


def _writer(path: Path, kind: str, columns: pa.Schema) -> Any:
    """Open an Arrow writer for the result columns. `kind` is the file's suffix, ".csv" or ".parquet"."""
    from pyarrow import csv, parquet

    return (csv.CSVWriter if kind == ".csv" else parquet.ParquetWriter)(str(path), columns)


def _spreadsheet_safe(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Put an apostrophe before each text cell that a spreadsheet would run as a formula."""

    def safe(text: pa.Array) -> pa.Array:
        """Escape the formulas in one text column, and leave signed numbers as they are."""
        number = pc.match_substring_regex(text, NUMBER.pattern)
        return pc.if_else(number, text, pc.replace_substring_regex(text, FORMULA.pattern, r"'\0", max_replacements=1))

    return pa.record_batch(
        [safe(column) if column.type == _TEXT else column for column in batch.columns], batch.schema.names
    )
