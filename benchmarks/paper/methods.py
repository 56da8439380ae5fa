"""The methods that are compared with `similar`, each prepared for scoring one task."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetfs_neo4j.evaluation.dataset import Dataset, IndexedGraph
from hetfs_neo4j.evaluation.link_prediction import LinkTask
from hetfs_neo4j.evaluation.optimizer.paths import fit_paths
from hetfs_neo4j.evaluation.path_evaluation import ABLATIONS, plan_for, without_part
from hetfs_neo4j.evaluation.scorers import DatasetScorer, PlanScorer
from hetfs_neo4j.evaluation.tasks import Task, Trial
from hetfs_neo4j.model.options import Options
from hetfs_neo4j.model.parser import shortest_spelling
from hetfs_neo4j.model.plan import Plan, plan_free, plan_paths

from ..common import race
from . import baselines
from .table import timed

CLASSIC = ("PathSim", "HeteSim", "SimRank", "HowSim")
FOR_GENRES = ("RGCN", "HAN", "HGT", "MAGNN")
NETWORKS = (*FOR_GENRES, "HetGNN", "MHGNN")  # they need PyTorch
NAMES = ("HetFS", "classify", *CLASSIC, "PageRank", "DeepWalk", "metapath2vec", *NETWORKS, "popularity")
MethodNames = Collection[str]  # some of the names


class Contender(NamedTuple):
    """One row of a table: a method's name and scorer, and for the memory engine also its graph and plan."""

    name: str
    scorer: DatasetScorer
    training: float | None = None  # seconds that a new set of paths would cost again
    model: IndexedGraph | None = None
    plan: Plan | None = None
    voters: int | None = None

    def query_time(self, sources: np.ndarray, targets: np.ndarray) -> float:
        """Return the mean seconds for one source's top 20: by the memory engine, or else from its row of scores."""
        query: Callable[[int], object]
        if self.model and self.plan:
            runner, index_nodes = self.model.runner, self.model.index_nodes
            query = lambda source: runner.rank([index_nodes[source]], self.plan)  # noqa: E731
        else:
            query = lambda source: np.argpartition(-self.scorer.block(np.array([source]), targets)[0], 20)  # noqa: E731
        return race({"": query}, sources[:30], rounds=1)[""]


def _plan_contender(
    name: str, model: IndexedGraph, plan: Plan, training: float | None = None, voters: int | None = None
) -> Contender:
    """Wrap a plan for the memory engine as a contender."""
    return Contender(name, PlanScorer(model, plan), training, model, plan, voters)


def hetfs_variants(
    trial: Trial, paths: Sequence[str], metrics: Sequence[str], notes: list[str], selected: MethodNames
) -> Iterator[Contender]:
    """Yield HetFS with default options on `paths`, then its ablations, then a tuned one per metric, if selected.

    The tuned settings are appended to `notes`.
    """
    if "HetFS" not in selected:
        return
    task, model = trial.test, trial.test.train.indexed()
    catalog = model.index.catalog
    plan = plan_for(task, catalog, [(path, 1.0) for path in paths], Options(k=20))
    yield _plan_contender("HetFS, defaults", model, plan)
    for part in ABLATIONS if task.train.settings.content else ABLATIONS[1:]:
        yield _plan_contender(f"… without {part}", *without_part(task, plan, part))
    for metric in metrics:
        (weights, options), seconds = timed(lambda metric=metric: fit_paths(trial.validation(), None, metric))
        name = f"HetFS, tuned for {metric}" if len(metrics) > 1 else "HetFS, tuned"
        notes.append(f"{name}: { {shortest_spelling(p, catalog.schema): w for p, w in weights.items()} } {options}")
        tuned = plan_paths(catalog, [(str(path), w) for path, w in weights.items()], Options.of({"k": 20} | options))
        yield _plan_contender(name, model, tuned, seconds, options.get("k"))


def classic_measures(data: Dataset, label: str, paths: Sequence[str], selected: MethodNames) -> Iterator[Contender]:
    """Yield those of PathSim, HeteSim, SimRank and HowSim that are selected."""
    for name in (name for name in CLASSIC if name in selected):
        model = data.indexed()
        if name in ("PathSim", "HeteSim"):
            plan = plan_paths(model.index.catalog, [(path, 1.0) for path in paths], Options(k=20, measure=name.lower()))
        else:
            plan = plan_free(model.index.catalog, label, Options(k=20, measure=name.lower(), iterations=2))
        yield _plan_contender(name, model, plan)


def walk_methods(data: Dataset, paths: Sequence[str], seed: int, selected: MethodNames) -> Iterator[Contender]:
    """Yield those of personalised PageRank, DeepWalk and metapath2vec that are selected, training them as needed."""
    if "PageRank" in selected:
        yield Contender("personalised PageRank", baselines.PersonalisedPageRank(data))
    if "DeepWalk" in selected:
        yield Contender("DeepWalk", *timed(baselines.deepwalk, data, seed))
    if "metapath2vec" in selected:
        yield Contender("metapath2vec", *timed(baselines.metapath2vec, data, paths, seed))


def author_networks(task: Task, paths: Sequence[str], selected: MethodNames) -> Iterator[Contender]:
    """Train and yield HetGNN, and for a link task MHGNN, if they are selected."""
    if "HetGNN" in selected:
        from .hetgnn import hetgnn

        yield Contender("HetGNN", *timed(hetgnn, task.train, 0))
    if "MHGNN" in selected and isinstance(task, LinkTask):
        from .mhgnn import mhgnn

        yield Contender("MHGNN", *timed(mhgnn, task, ["APA", *paths], 0))


def popularity(task: LinkTask, selected: MethodNames) -> Iterator[Contender]:
    """Yield the popularity baseline, if it is selected."""
    if "popularity" in selected:
        yield Contender("popularity", task.baseline())


def measure_contender(method: Contender, task: Task, columns: Sequence[str]) -> dict[str, float]:
    """Return the metrics named in `columns` for a contender on a task, and its training time if it has one."""
    metrics = replace(task, k=method.voters or task.k).measure(method.scorer)
    return {name: metrics[name] for name in columns} | ({"training": method.training} if method.training else {})
