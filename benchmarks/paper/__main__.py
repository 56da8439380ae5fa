"""Prints the tables of docs/guides/evaluation.md and docs/guides/recommend.md, and draws their chart."""

import logging
from argparse import ArgumentParser
from importlib.util import find_spec
from pathlib import Path

from ..common import data, duration, fresh_server
from . import experiments, recommending, recommending_speed
from .chart import draw
from .methods import NAMES, NETWORKS
from .table import timed

EXPERIMENTS = {
    "academic": [experiments.collaborators, experiments.areas],
    "lastfm": [experiments.listens],
    "imdb5000": [experiments.genres, experiments.magnn_check],
    "wikipedia-movies": [experiments.case_study],
}
RECOMMENDING = {
    "lastfm": [recommending.artists, recommending_speed.for_listens],
    "yelp": [recommending.businesses, recommending_speed.for_ratings],
    "academic": [recommending.co_authors],
}


def main() -> None:
    tables = [(part, name, table) for part in (EXPERIMENTS, RECOMMENDING) for name in part for table in part[name]]
    words = dict.fromkeys([*(name for _, name, _ in tables), *(table.__name__ for *_, table in tables)])
    parser = ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument(
        "only", nargs="*", help=f"recommend, for that page alone; and data sets or tables: {', '.join(words)}"
    )
    parser.add_argument("--method", nargs="+", choices=NAMES, help="only these rows of docs/guides/evaluation.md")
    asked = parser.parse_args()
    named, recommend = set(asked.only) - {"recommend"}, "recommend" in asked.only
    if unknown := named - set(words):
        parser.error(f"there is no data set or table {min(unknown)}. Choose from {', '.join(words)}.")
    missing = set() if find_spec("torch_geometric") else set(NETWORKS)
    if needed := missing.intersection(asked.method or ()):
        parser.error(f"{min(needed)} needs PyTorch Geometric. Install the `paper` extra.")
    wanted = set(asked.method or NAMES) - missing
    chosen = [
        (part, name, table)
        for part, name, table in tables
        if (not named or named & {name, table.__name__}) and not (recommend if part is EXPERIMENTS else asked.method)
    ]
    if not chosen:
        parser.error("no table fits all of that. `recommend` and its tables take no --method.")

    logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())
    for name in dict.fromkeys(name for _, name, _ in chosen):
        with fresh_server() as bench:
            print(f"\n{name}: loaded and prepared in {duration(timed(bench.graph.load, name, data(name))[1])}")
            for part, experiment in [(part, table) for part, own, table in chosen if own == name]:
                if table := experiment(bench, wanted) if part is EXPERIMENTS else experiment(bench):
                    table.show()
                if experiment is experiments.collaborators and wanted == set(NAMES):
                    draw(table, Path(__file__).parents[2] / "docs" / "images" / "evaluation.png")
    if not named and not asked.method:
        recommending_speed.growth()


if __name__ == "__main__":
    main()
