"""Print the tables of quality that docs/internals/ holds, and draw their chart."""

import logging
from argparse import ArgumentParser
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from ..common import data, duration, fresh_server
from . import auto, auto_recommending, classes, experiments, recommending, recommending_speed, searching
from .chart import draw
from .methods import NAMES, NETWORKS
from .table import Table, timed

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
# These read their own data, and print their tables or return one.
SELF_CONTAINED: dict[str, list[Callable[[], Table | None]]] = {
    "similar-auto": [auto.same_class, auto.answers],
    "recommend-auto": list(auto_recommending.TABLES.values()),
    "search": [searching.run],
    "classify": [classes.few_known, classes.growth],
    "cluster": [classes.communities],
}


class Experiment(NamedTuple):
    """A function that produces one table, and the data set that it needs."""

    dataset: str
    run: Callable[..., Table | None]
    of_similar: bool  # else it measures recommend, and takes no choice of methods


ALL = [
    Experiment(dataset, run, group is EXPERIMENTS)
    for group in (EXPERIMENTS, RECOMMENDING)
    for dataset, runs in group.items()
    for run in runs
]


def parse_arguments() -> tuple[list[Experiment], set[str], list[Callable[[], Table | None]]]:
    """Read the command line, and return the experiments to run, their methods, and the self-contained ones to run."""
    known_names = dict.fromkeys(
        [*(each.dataset for each in ALL), *(each.run.__name__ for each in ALL), *SELF_CONTAINED]
    )
    parser = ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument(
        "only", nargs="*", help=f"recommend, for its tables alone; and data sets or tables: {', '.join(known_names)}"
    )
    parser.add_argument("--method", nargs="+", choices=NAMES, help="only these rows of the tables for similar")
    arguments = parser.parse_args()
    names = set(arguments.only) - {"recommend"}
    if unknown := names - set(known_names):
        parser.error(f"there is no data set or table {min(unknown)}. Choose from {', '.join(known_names)}.")
    unavailable = set() if find_spec("torch_geometric") else set(NETWORKS)
    if needed := unavailable.intersection(arguments.method or ()):
        parser.error(f"{min(needed)} needs PyTorch Geometric. Install the `paper` extra.")

    chosen = [each for each in ALL if not names or names & {each.dataset, each.run.__name__}]
    if "recommend" in arguments.only:
        chosen = [each for each in chosen if not each.of_similar]
    if arguments.method:
        chosen = [each for each in chosen if each.of_similar]
    everything = not arguments.only and not arguments.method
    others = [run for name, runs in SELF_CONTAINED.items() if everything or name in names for run in runs]
    if (others and arguments.method) or not (chosen or others):
        parser.error("no table fits all of that. Only the tables of similar along given paths take --method.")
    if not names and not arguments.method:
        others.insert(0, recommending_speed.growth)
    return chosen, set(arguments.method or NAMES) - unavailable, others


def main() -> None:
    """Load each data set that is needed into a fresh server, and print the chosen tables."""
    chosen, methods, self_contained = parse_arguments()
    logging.getLogger("hetfs_neo4j").addHandler(logging.NullHandler())
    for dataset in dict.fromkeys(each.dataset for each in chosen):
        with fresh_server() as bench:
            _, seconds = timed(bench.graph.load, dataset, data(dataset))
            print(f"\n{dataset}: loaded and prepared in {duration(seconds)}")
            for experiment in [each for each in chosen if each.dataset == dataset]:
                table = experiment.run(bench, methods) if experiment.of_similar else experiment.run(bench)
                if table:
                    table.show()
                if experiment.run is experiments.collaborators and methods == set(NAMES):
                    draw(table, Path(__file__).parents[2] / "docs" / "images" / "evaluation.png")
    for run in self_contained:
        if table := run():
            table.show()


if __name__ == "__main__":
    main()
