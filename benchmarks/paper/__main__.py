"""`python -m benchmarks.paper [DATA SET ...]` prints the tables of docs/evaluation.md, and draws its chart."""

import logging
import sys
from pathlib import Path

import matplotlib.pyplot as plt

from ..common import data, duration, fresh_server
from . import experiments
from .table import Table, timed

EXPERIMENTS = {
    "academic": [experiments.collaborators, experiments.areas],
    "lastfm": [experiments.listens],
    "imdb5000": [experiments.genres],
    "wikipedia-movies": [experiments.case_study],
}


def draw(table: Table, path: Path) -> None:
    figure, axes = plt.subplots(figsize=(8, 4.6), layout="constrained")
    methods = [name for name in table.rows if not name.startswith(("…", "popularity"))]
    for at, name in enumerate(sorted(methods, key=lambda name: table.mean(name, "auc"))):
        seconds = table.mean(name, "query") + sum(table.rows[name].get("training", []))
        place = seconds, 100 * table.mean(name, "auc")
        axes.scatter(*place, color="#1f6fb2" if name.startswith("HetFS") else "#d9822b")
        axes.annotate(name, place, (7, 4 if at % 2 else -10), textcoords="offset points", size=9)
    axes.set(xscale="log", xlim=(5e-5, 400), title=table.title, ylabel="AUC (%)")
    axes.set_xlabel("time to the first answer to a new question: training or tuning, and one query")
    axes.xaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())
    for name in sys.argv[1:] or EXPERIMENTS:
        with fresh_server() as bench:
            print(f"\n{name}: loaded and prepared in {duration(timed(bench.graph.load, name, data(name))[1])}")
            for experiment in EXPERIMENTS[name]:
                table = experiment(bench.graph)
                table.show()
                if experiment is experiments.collaborators:
                    draw(table, Path(__file__).parents[2] / "docs" / "evaluation.png")
