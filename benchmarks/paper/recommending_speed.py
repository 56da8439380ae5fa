"""How quickly `recommend` answers, beside ALS and SciPy, and as the graph grows."""

import multiprocessing
import statistics
import tempfile
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from hetfs_neo4j import Snapshot
from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.link_prediction import PathGoal, labelled_task
from hetfs_neo4j.evaluation.tasks import read_dataset
from hetfs_neo4j.model.settings import Settings
from hetfs_neo4j.recommend.goals import possible_goals

from ..common import SEED, Bench, duration, race, report
from ..generator import generate
from .in_scipy import ScipyRecommender
from .recommenders import Als
from .table import timed

_HEAD = "\n| work | recommend | peer | its time | speed-up |\n|---|--:|---|--:|--:|"


def _first_answer(path: Path, key: str, kind: str) -> float:
    """Open a snapshot file, and return the seconds that its first recommendation takes."""
    return timed(Snapshot.open(path).recommend, key, kind)[1]


def speed(data: Dataset, kind: str) -> None:
    """Check that the SciPy peer agrees with `recommend`, then print the times for a first, one and all sources."""
    warnings.filterwarnings("ignore", ".* history")
    snapshot, goal = Snapshot(data.indexed().index), PathGoal.from_path(possible_goals(data.graph.schema(), kind)[0])
    peer, random = ScipyRecommender(data, kind, goal.start, goal.end), np.random.default_rng(SEED)
    keys = np.array(data.graph.columns["key"], object)
    rows = random.choice(np.flatnonzero(data.links(kind).sum(axis=1)[peer.sources]), 100, replace=False).tolist()

    def ours(row: int) -> object:
        """Call `recommend` for the source that has this row in the peer's matrix."""
        return snapshot.recommend(keys[peer.sources[row]], kind)

    overlaps = [np.isin(keys[peer.targets[peer.recommend_one(row, 10)]], ours(row)["key"]).mean() for row in rows]
    assert np.mean(overlaps) > 0.97, "SciPy's method is not the same"

    print(_HEAD)
    with tempfile.TemporaryDirectory() as folder:
        snapshot.save(path := Path(folder) / "graph.hetfs")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            first_times = [pool.submit(_first_answer, path, keys[peer.sources[row]], kind).result() for row in rows[:3]]
    task = labelled_task(goal, data, *np.zeros((2, 0), int), np.zeros(0, bool), 10, random)
    training = statistics.median(timed(Als, task, 64, 30, 10)[1] for _ in range(3))
    report(
        "a first answer in a new process", "training ALS", {"ours": statistics.median(first_times), "peer": training}
    )
    report("one source", "SciPy", race({"ours": ours, "peer": lambda row: peer.recommend_one(row, 10)}, rows))
    everyone = {
        "ours": lambda _: snapshot.recommend_many(None, kind, threads=2),
        "peer": lambda _: peer.recommend_all(10, 2),
    }
    report(f"all {len(peer.sources):,} sources, on two threads", "SciPy", race(everyone, [None], rounds=1))


def for_listens(bench: Bench) -> None:
    """Print the speed table for `lastfm`."""
    speed(read_dataset(bench.db), "LISTENED")


def for_ratings(bench: Bench) -> None:
    """Print the speed table for `yelp`."""
    speed(read_dataset(bench.db), "RATED")


def growth() -> None:
    """Print how time and memory grow between two generated graphs like `academic`, with 64 sources each."""
    print("\n| graph | edges | goal | one source | per edge | each of many | per edge | peak memory per edge |")
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    for factor in (1, 10):
        data = Dataset(generate(factor), Settings())
        edges = sum(len(relationships.ids) for relationships in data.graph.relations.values())
        keys = [str(node) for node in np.random.default_rng(SEED).choice(28_645 * factor, 64, replace=False)]
        for goal in ("WROTE", "APA"):
            _print_growth_row(Snapshot(data.indexed().index), goal, keys, f"| {factor}× | {edges:,} | `{goal}` ", edges)


def _print_growth_row(snapshot: Snapshot, goal: str, keys: list[str], head: str, edges: int) -> None:
    """Measure one goal's time per source and peak memory, and print a table row that begins with `head`."""
    warnings.filterwarnings("ignore", ".* (history|nothing new)")
    tracemalloc.start()
    snapshot.recommend_many(keys, goal, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    single = race({"": lambda key: snapshot.recommend(key, goal)}, keys[:16], rounds=1)[""]
    per_source = timed(lambda: snapshot.recommend_many(keys, goal, threads=1))[1] / len(keys)
    cells = [cell for took in (single, per_source) for cell in (duration(took), f"{took / edges * 1e9:.0f} ns")]
    print(f"{head}| {' | '.join(cells)} | {peak / edges:.0f} B |", flush=True)
