"""A table of results by method, averaged over seeds."""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from ..common import duration

TIMES = ("training", "query")


class Table:
    """The figures of each method, one per run, and notes to print below them."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.rows: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self.notes: list[str] = []

    def add(self, method: str, figures: Mapping[str, float]) -> None:
        """Record the figures of one run of a method, by column name."""
        for name, value in figures.items():
            self.rows[method][name].append(value)

    def mean(self, method: str, name: str) -> float:
        """Return the mean of a method's figures in the column `name`."""
        return statistics.fmean(self.rows[method][name])

    def show(self) -> None:
        """Print the table as Markdown, with times in the last columns, and then its notes."""
        names = sorted(dict.fromkeys(name for row in self.rows.values() for name in row), key=TIMES.__contains__)
        print(f"\n### {self.title}")
        if names:
            print(f"\n| | {' | '.join(names)} |\n|---|{'--:|' * len(names)}")
        for method, row in self.rows.items():
            print(f"| {method} | {' | '.join(_cell(name, row.get(name, [])) for name in names)} |")
        print("", *self.notes, sep="\n", flush=True)


def _cell(name: str, values: list[float]) -> str:
    """Format a column's values: a mean duration for times, else a percentage with its standard deviation."""
    if not values:
        return ""
    if name in TIMES:
        return duration(statistics.fmean(values))
    return f"{100 * statistics.fmean(values):.1f}" + (
        f" ± {100 * statistics.stdev(values):.1f}" if len(values) > 1 else ""
    )


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Call `work` with the arguments, and return its result and the seconds that it took."""
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began
