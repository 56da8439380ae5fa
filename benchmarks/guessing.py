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

from hetfs_neo4j.loading import stage
from hetfs_neo4j.loading.guessing import builder, guess

from .common import SEED, duration

ROWS = 1_000_000
_GENRES = ["Drama", "Comedy", "Crime", "Horror", "War", "Sport", "Western", "Science Fiction"]


def films(rng: random.Random, rows: int) -> Iterator[list[object]]:
    """Yield the header and the rows of a random table of films, whose casts are comma-separated lists."""
    yield ["id", "title", "year", "cast", "genre"]
    for number in range(rows):
        cast = (f"Ann Roe{int(rng.paretovariate(0.3)) % 200_000}" for _ in range(rng.randint(1, 3)))
        yield [number, f"Tale {number}", rng.randint(1950, 2020), ", ".join(cast), rng.choice(_GENRES)]


def ratings(rng: random.Random, rows: int) -> Iterator[list[object]]:
    """Yield the header and the rows of a random table of ratings, 100 for each user."""
    yield ["userId", "movieId", "rating", "timestamp"]
    for number in range(rows):
        yield [number // 100, number % 100 * 200 + rng.randrange(200), rng.randint(1, 10) / 2, 900_000_000 + number]


def measure(file: Path) -> tuple[float, float]:
    """Return the seconds that a dry run with `auto` takes, and how many of them go into guessing from the sample.

    Timing both within one run keeps the machine's noise, which is larger than the difference, out of the share.
    """
    guessing_seconds = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a function so that the time of each call is added to `guessing_seconds`."""

        def timed_call(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = function(*arguments)
            guessing_seconds.append(time.perf_counter() - began)
            return result

        return timed_call

    began = time.perf_counter()
    with (
        patch.object(guess, "profile_sample", timed(guess.profile_sample)),
        patch.object(guess, "choose_roles", timed(guess.choose_roles)),
        patch.object(builder.MappingBuilder, "build", timed(builder.MappingBuilder.build)),
        stage(file, auto=True) as staged,
    ):
        staged.preview()
    return time.perf_counter() - began, sum(guessing_seconds)


def run(*names: str) -> None:
    """Measure the named tables, or both, and print the results as a Markdown table."""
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
