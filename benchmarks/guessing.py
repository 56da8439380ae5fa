"""`python -m benchmarks.guessing` prints what guessing adds to a dry run, as docs/reference/guesses.md states it."""

import csv
import logging
import random
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

from hetfs_neo4j.loading import sources, stage
from hetfs_neo4j.loading.guessing import inference, lists

from .common import SEED, duration

ROWS = 1_000_000
_GENRES = ["Drama", "Comedy", "Crime", "Horror", "War", "Sport", "Western", "Science Fiction"]


def films(chance: random.Random, rows: int) -> Iterator[list[object]]:
    yield ["id", "title", "year", "cast", "genre"]
    for at in range(rows):
        cast = (f"Ann Roe{int(chance.paretovariate(0.3)) % 200_000}" for _ in range(chance.randint(1, 3)))
        yield [at, f"Tale {at}", chance.randint(1950, 2020), ", ".join(cast), chance.choice(_GENRES)]


def ratings(chance: random.Random, rows: int) -> Iterator[list[object]]:
    yield ["userId", "movieId", "rating", "timestamp"]
    for at in range(rows):
        yield [at // 100, at % 100 * 200 + chance.randrange(200), chance.randint(1, 10) / 2, 900_000_000 + at]


def measure(file: Path) -> tuple[float, float]:
    """The seconds of a dry run with `auto`, and those of them that went into the suggestion and the other guesses.

    Timing both within one run keeps the machine's noise, which is larger than the difference, out of the share.
    """
    guessing = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = function(*arguments)
            guessing.append(time.perf_counter() - began)
            return result

        return run

    began = time.perf_counter()
    with (
        patch.object(sources, "suggest", timed(sources.suggest)),
        patch.object(lists, "judge", timed(lists.judge)),
        patch.object(inference, "edge_columns", timed(inference.edge_columns)),
        stage(file, auto=True) as staged,
    ):
        staged.preview()
    return time.perf_counter() - began, sum(guessing)


def run(*names: str) -> None:
    print(f"| {ROWS:,} rows | dry run | of which guessing | it adds |\n|---|--:|--:|--:|")
    for table in (films, ratings):
        if names and table.__name__ not in names:
            continue
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            with open(file := Path(folder, f"{table.__name__}.csv"), "w", newline="") as stream:
                csv.writer(stream).writerows(table(random.Random(SEED), ROWS))
            whole, guessing = measure(file)
        print(f"| {table.__name__} | {duration(whole)} | {duration(guessing)} | {guessing / (whole - guessing):.1%} |")


if __name__ == "__main__":
    logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())
    run(*sys.argv[1:])
