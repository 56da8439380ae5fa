"""Every method, ready to score on one task."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hetfs_neo4j.evaluation.comparing import ABLATIONS, plan_for, without_part
from hetfs_neo4j.evaluation.dataset import Dataset, IndexedGraph
from hetfs_neo4j.evaluation.link_prediction import LinkTask
from hetfs_neo4j.evaluation.optimizer.paths import fit_paths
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
NAMES = ("HetFS", *CLASSIC, "PageRank", "DeepWalk", "metapath2vec", *NETWORKS, "popularity")
Wanted = Collection[str]  # some of the names


class Method(NamedTuple):
    name: str
    scorer: DatasetScorer
    training: float | None = None  # seconds that a new set of paths would cost again
    model: IndexedGraph | None = None
    plan: Plan | None = None
    voters: int | None = None

    def query_time(self, sources: np.ndarray, targets: np.ndarray) -> float:
        """Mean seconds for one node's top 20: by the memory engine where it can, else from the node's whole row."""
        ask: Callable[[int], object]
        if self.model and self.plan:
            runner, places = self.model.runner, self.model.index_nodes
            ask = lambda source: runner.rank([places[source]], self.plan)  # noqa: E731
        else:
            ask = lambda source: np.argpartition(-self.scorer.block(np.array([source]), targets)[0], 20)  # noqa: E731
        return race({"": ask}, sources[:30], rounds=1)[""]


def _planned(
    name: str, model: IndexedGraph, plan: Plan, training: float | None = None, voters: int | None = None
) -> Method:
    return Method(name, PlanScorer(model, plan), training, model, plan, voters)


def hetfs(
    trial: Trial, paths: Sequence[str], metrics: Sequence[str], notes: list[str], wanted: Wanted
) -> Iterator[Method]:
    """With default options on the given paths, its ablations, and tuned from the schema for each metric."""
    if "HetFS" not in wanted:
        return
    task, model = trial.test, trial.test.train.model()
    catalog = model.index.catalog
    plan = plan_for(task, catalog, [(path, 1.0) for path in paths], Options(k=20))
    yield _planned("HetFS, defaults", model, plan)
    for part in ABLATIONS if task.train.settings.content else ABLATIONS[1:]:
        yield _planned(f"… without {part}", *without_part(task, plan, part))
    for metric in metrics:
        (fitted, options), seconds = timed(lambda metric=metric: fit_paths(trial.validation(), None, metric))
        name = "HetFS, tuned" + f" for {metric}" * (len(metrics) > 1)
        notes.append(f"{name}: { {shortest_spelling(p, catalog.schema): w for p, w in fitted.items()} } {options}")
        tuned = plan_paths(catalog, [(str(path), w) for path, w in fitted.items()], Options.of({"k": 20} | options))
        yield _planned(name, model, tuned, seconds, options.get("k"))


def classic(data: Dataset, label: str, paths: Sequence[str], wanted: Wanted) -> Iterator[Method]:
    for name in (name for name in CLASSIC if name in wanted):
        model = data.model()
        if name in ("PathSim", "HeteSim"):
            plan = plan_paths(model.index.catalog, [(path, 1.0) for path in paths], Options(20, measure=name.lower()))
        else:
            plan = plan_free(model.index.catalog, label, Options(20, measure=name.lower(), iterations=2))
        yield _planned(name, model, plan)


def walkers(data: Dataset, paths: Sequence[str], seed: int, wanted: Wanted) -> Iterator[Method]:
    if "PageRank" in wanted:
        yield Method("personalised PageRank", baselines.PersonalisedPageRank(data))
    if "DeepWalk" in wanted:
        yield Method("DeepWalk", *timed(baselines.deepwalk, data, seed))
    if "metapath2vec" in wanted:
        yield Method("metapath2vec", *timed(baselines.metapath2vec, data, paths, seed))


def author_networks(task: Task, paths: Sequence[str], wanted: Wanted) -> Iterator[Method]:
    if "HetGNN" in wanted:
        from .hetgnn import hetgnn

        yield Method("HetGNN", *timed(hetgnn, task.train, 0))
    if "MHGNN" in wanted and isinstance(task, LinkTask):
        from .mhgnn import mhgnn

        yield Method("MHGNN", *timed(mhgnn, task, ["APA", *paths], 0))


def popularity(task: LinkTask, wanted: Wanted) -> Iterator[Method]:
    if "popularity" in wanted:
        yield Method("popularity", task.baseline())


def figures(method: Method, task: Task, columns: Sequence[str]) -> dict[str, float]:
    found = replace(task, k=method.voters or task.k).measure(method.scorer)
    return {name: found[name] for name in columns} | ({"training": method.training} if method.training else {})
