"""Rankings for many sources: which sources, and their blocks as tables and files."""

from collections.abc import Callable, Generator, Iterator, Sequence
from functools import cache, partial
from itertools import groupby
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..engines.memory.engine import MemoryEngine
from ..engines.memory.kernels.layout import Array
from ..engines.memory.parallel import Job, PlanJob, check_workers, cores, on_cluster, on_threads
from ..engines.memory.runner import Block, Runner
from ..errors import HetFSError
from ..model.plan import Plan, spell_routes
from ..support.files import check_writable, replacing
from ..support.progress import track
from ..support.text import FORMULA, NUMBER, listed, quoted
from .finding import as_list, as_text
from .question import Question, announce
from .tables import Rankings, many_table

T = TypeVar("T")
_TEXT = pa.large_string()
COLUMNS = pa.schema(
    {"source": _TEXT, "rank": pa.int64(), "label": _TEXT, "key": _TEXT, "name": _TEXT, "score": pa.float64()}
)


class Run(NamedTuple):
    """Some sources that are ranked from in one way."""

    sources: Array
    job: Job
    start: str
    ends: Sequence[str]
    method: Callable[[], str]  # as written-back results name it


def runs(engine: MemoryEngine, question: Question, sources: object) -> list[Run]:
    """The sources in their order. With no paths, their plans may differ by label."""
    plan = question.plan(engine.catalog)
    named = None if sources is None else as_list(sources)
    if plan and named == []:
        return []
    if plan and named and not question.options.label and (ids := _by_keys(engine, named, plan.start)):
        found = [(np.array(ids), plan)]
    elif named is not None:
        nodes = question.sources(engine, named, plan)
        narrowest = cache(lambda labels: question.free_plan(engine, [next(n for n in nodes if n.labels == labels)]))
        plans = [plan or (question.free_plan(engine, [n]) if n.labels[1:] else narrowest(n.labels)) for n in nodes]
        found = [
            (np.array([node.id for node, _ in run]), own)
            for own, run in groupby(zip(nodes, plans, strict=True), itemgetter(1))
        ]
    elif plan is None:
        raise HetFSError(
            f"To rank from every node, name a path, or a label to start from: {listed(engine.catalog.schema.labels)}."
        )
    else:
        starts = engine.index.having((plan.start,))
        if label := question.options.label:
            starts = np.intersect1d(starts, engine.index.having((engine.catalog.schema.label_named(label),)))
        found = [(starts, plan)]
    finished = {own: question.excluding(engine, own) for own in dict.fromkeys(own for _, own in found)}
    for own in finished.values():
        announce(engine.catalog, own)
    return [Run(ids, PlanJob(finished[own]), own.start, own.ends, partial(_method, engine, own)) for ids, own in found]


def _method(engine: MemoryEngine, plan: Plan) -> str:
    return spell_routes(engine.catalog.schema, plan) or plan.options.measure


def _by_keys(engine: MemoryEngine, named: Sequence[object], label: str) -> list[int]:
    """The nodes, each once, if all are given by keys that can mean nothing else."""
    places = engine.places(label)
    try:
        return list(dict.fromkeys([places[node if type(node) is str else as_text(node)] for node in named]))
    except (KeyError, HetFSError):
        return []


def blocks(
    engine: MemoryEngine, run: Run, threads: int | None, scheduler: str | None
) -> Iterator[tuple[Block, pa.RecordBatch]]:
    """The rankings, each block also as a table."""
    finish = partial(_with_table, engine.runner, run.ends, pa.array(engine.end_labels(run.ends), _TEXT))
    return _ranked(engine, run, threads, scheduler, finish)


def ranked_blocks(
    engine: MemoryEngine, run: Run, threads: int | None, scheduler: str | None
) -> Generator[Block, None, None]:
    """Rank from the run's sources, and yield the rankings block by block, as arrays."""
    for block, _ in _ranked(engine, run, threads, scheduler, lambda block: (block, None)):
        yield block


def _ranked(
    engine: MemoryEngine,
    run: Run,
    threads: int | None,
    scheduler: str | None,
    finish: Callable[[Block], tuple[Block, T]],
) -> Iterator[tuple[Block, T]]:
    ranked: Iterator[tuple[Block, T]]
    if scheduler:
        ranked = map(finish, on_cluster(engine.index, run.sources, run.job, scheduler))
    else:
        ranked = on_threads(engine.runner, run.sources, run.job, int(threads or cores()), finish)
    with track("Ranking", len(run.sources)) as advance:
        for block, table in ranked:
            advance(len(block.sources))
            yield block, table


def _with_table(runner: Runner, ends: Sequence[str], labels: pa.Array, block: Block) -> tuple[Block, pa.RecordBatch]:
    index, firsts = runner.index, np.cumsum(block.sizes) - block.sizes
    keys = runner.take(index.keys, block.nodes)
    columns = [
        runner.take(index.keys, np.repeat(block.sources, block.sizes)),
        np.arange(1, len(keys) + 1) - np.repeat(firsts, block.sizes),
        labels.take(index.graph.label_set[block.nodes]) if len(ends) > 1 else _repeated(ends[0], len(keys)),
        keys,
        keys if index.unnamed else runner.take(index.names, block.nodes),
        block.scores,
    ]
    return block, pa.record_batch(columns, schema=COLUMNS)


def _repeated(text: str, times: int) -> pa.Array:
    """`pa.repeat`, in a quarter of its time."""
    data = text.encode()
    ends = np.arange(0, len(data) * (times + 1), len(data), dtype=np.int64)
    return pa.LargeStringArray.from_buffers(times, pa.py_buffer(ends), pa.py_buffer(data * times))


def to_table(engine: MemoryEngine, planned: Sequence[Run], threads: int | None, scheduler: str | None) -> pd.DataFrame:
    check_workers(threads, scheduler)
    each = (blocks(engine, run, threads, scheduler) for run in planned)
    return many_table(pa.Table.from_batches((table for ranked in each for _, table in ranked), COLUMNS))


def to_arrays(engine: MemoryEngine, planned: Sequence[Run], threads: int | None, scheduler: str | None) -> Rankings:
    check_workers(threads, scheduler)
    none = engine.index.graph.order[:0]
    found = [Block(none, np.zeros(1, np.int64), none, np.empty(0))]
    for run in planned:
        found += ranked_blocks(engine, run, threads, scheduler)
    sources, sizes, nodes, scores = map(np.concatenate, zip(*found, strict=True))
    keys = engine.keys.view()
    keys.flags.writeable = False
    return Rankings(keys, sources, np.cumsum(sizes), nodes, scores)


def to_file(
    engine: MemoryEngine, run: Run, output: str | PathLike[str], threads: int | None, scheduler: str | None
) -> int:
    """Stream the rankings into a CSV or Parquet file, and give the number of rows."""
    check_workers(threads, scheduler)
    check_writable(output)
    ranked, path = blocks(engine, run, threads, scheduler), Path(output)
    kind = path.suffix.lower()
    if kind not in (".csv", ".parquet"):
        raise HetFSError(f"Cannot tell the format of {quoted(path)}. End its name in .csv or .parquet.")
    rows = 0
    with replacing(path) as temporary, _writer(temporary, kind) as writer:
        for _, batch in ranked:
            writer.write_batch(_spreadsheet_safe(batch) if kind == ".csv" else batch)
            rows += len(batch)
    return rows


def _writer(path: Path, kind: str) -> Any:
    from pyarrow import csv, parquet

    return (csv.CSVWriter if kind == ".csv" else parquet.ParquetWriter)(str(path), COLUMNS)


def _spreadsheet_safe(batch: pa.RecordBatch) -> pa.RecordBatch:
    """`text.spreadsheet_safe`, for whole columns."""

    def safe(text: pa.Array) -> pa.Array:
        number = pc.match_substring_regex(text, NUMBER.pattern)
        return pc.if_else(number, text, pc.replace_substring_regex(text, FORMULA.pattern, r"'\0", max_replacements=1))

    return pa.record_batch(
        [safe(column) if column.type == _TEXT else column for column in batch.columns], COLUMNS.names
    )
