"""A fitted `auto` model, and how it is kept with its snapshot: in memory, and through `Index.fits` in its file."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from ...engines.memory.engine import MemoryEngine
from ...engines.memory.index.arrays import Index
from ...engines.memory.kernels.layout import Array
from ...errors import HetFSError
from ...model.metapath import MetaPath
from ...support.deadline import NotReady, OutOfTime, current_deadline
from ...support.progress import track
from ...support.shared_work import BackgroundTask
from ...support.text import printable
from ..goals import describe_goal
from ..link_matrices import LinkMatrices, matrices_of
from .evidence import Evidence, SourceEvidence
from .fitting import fit_weights
from .goal_graph import GoalGraph
from .mix import AutoFit, MixTerms, log_sum_exp, source_terms
from .regression import RegressionSettings

_VERSION = 1  # part of a stored fit's key, so that a release with another method fits again
_INHERITED = "inherited "  # before a key of `Index.fits` whose entry holds only the weights from an earlier snapshot
_MAX_GROWTH = 0.1  # weights are fitted again once the number of edges has changed by this share
_MAX_REBUILT = 4
_MAX_LOG_ODDS = 20.0  # below the odds at which scores would round to 1, and so tie


class AutoModel:
    """The evidence of a whole graph together with the weights that were fitted for it."""

    def __init__(self, graph: GoalGraph, fit: AutoFit, stored: Mapping[str, Array] | None = None) -> None:
        """Apply the weights `fit` to a graph. `stored` is its evidence's `arrays`, which save most of the work."""
        self.fit = fit
        self.evidence = Evidence(graph, fit.settings, stored)
        self.terms = MixTerms(self.evidence, [signal for signal, _ in fit.mix])
        self.weights = np.array([weight for _, weight in fit.mix], np.float32)
        self._source_weights = np.array(fit.source_weights)

    def odds(self, source: SourceEvidence, columns: Array | slice) -> Array:
        """Return the odds that a link is missing from a source to each of the targets `columns`."""
        logits = self.weights @ self.terms.values(source, source.shortlist_signals)
        log_total = log_sum_exp(logits)
        log_rate = self._source_weights @ source_terms(self.evidence, source, log_total)
        if columns is not source.shortlist:
            logits = self.weights @ self.terms.values(source, source.signals(columns))
        return np.asarray(np.exp(logits.astype(float) - log_total + min(log_rate, _MAX_LOG_ODDS)))


def fitted_model(matrices: LinkMatrices, goal: MetaPath, tuned: AutoFit | None, *, repeat: bool) -> AutoModel:
    """Return a snapshot's model for the path `goal`, fitting it on first use. `tuned` gives the weights of a profile.

    Concurrent callers share one fit. It goes on if they run out of time, and they get `NotReady`.
    """
    key = json.dumps([_VERSION, str(goal), repeat, tuned and tuned.to_json()])
    if key not in matrices.fits_in_use:
        matrices.fits_in_use[key] = partial(_fit, goal=goal, tuned=tuned, repeat=repeat, key=key)
    while key not in matrices.index.fits:
        task = matrices.fit_tasks.setdefault(key, BackgroundTask("hetfs-fit"))
        deadline = current_deadline()
        try:
            if task.run(
                partial(_fit, matrices, goal, tuned, repeat, key), deadline.patience_end if deadline else math.inf
            ):
                continue
        except OutOfTime:
            if task.seconds_running is None:  # the time was up before a fit could start
                raise
        raise NotReady(
            f"auto was not fitted to {_goal_name(matrices, goal)} within the timeout. The fit goes on while this "
            "process runs, so ask again shortly, or allow more time."
        )
    return matrices.cached(key, partial(_restore, matrices, goal, key))


def inherit_weights(old: Index, new: Index) -> None:
    """Let the snapshot `new` reuse the weights that were fitted to `old`, an earlier snapshot of the same graph.

    Weights are passed on only while the graph has the same types and times, and about as many edges as at their fit.
    """
    if old.types != new.types or (old.edge_times or {}).keys() != (new.edge_times or {}).keys():
        return
    for key, arrays in dict(old.fits).items():
        if "weights" in arrays and abs(len(new.graph.neighbours) / arrays["edge count"][0] - 1) <= _MAX_GROWTH:
            new.fits[_INHERITED + key.removeprefix(_INHERITED)] = {
                name: arrays[name].copy() for name in ("weights", "edge count")
            }


def rebuild_models(old: MemoryEngine, new: MemoryEngine) -> None:
    """Build for the snapshot `new` the last few models that were asked of the snapshot `old`, so that no caller waits.

    A model that no longer suits the graph is skipped. Its next caller gets the error.
    """
    for fit in list(matrices_of(old.runner).fits_in_use.values())[-_MAX_REBUILT:]:
        with suppress(HetFSError, ValueError):
            fit(matrices_of(new.runner))


def _fit(matrices: LinkMatrices, goal: MetaPath, tuned: AutoFit | None, repeat: bool, key: str) -> None:
    """Build a model and keep it under `key`. Its weights are fitted, unless they are `tuned` or inherited."""
    fits = matrices.index.fits
    if key in fits:  # another caller's fit has just ended
        return
    with track(f"Fitting auto to {_goal_name(matrices, goal)}"):
        graph = GoalGraph.of(matrices, goal)
        stored = fits.get(_INHERITED + key)
        if stored is None:
            fit = tuned or fit_weights(graph, RegressionSettings(), repeat=repeat)
            weights = np.frombuffer(json.dumps(fit.to_json()).encode(), np.uint8)
            stored = {"weights": weights, "edge count": np.array([len(matrices.index.graph.neighbours)], np.int64)}
        model = AutoModel(graph, _stored_fit(stored))
    matrices.cached(key, lambda: model)
    fits[key] = stored | model.evidence.arrays


def _restore(matrices: LinkMatrices, goal: MetaPath, key: str) -> AutoModel:
    """Build the model whose arrays the snapshot keeps under `key`."""
    stored = matrices.index.fits[key]
    try:
        return AutoModel(GoalGraph.of(matrices, goal), _stored_fit(stored), stored)
    except (ValueError, LookupError, TypeError) as error:
        raise HetFSError("The fit of auto in this snapshot is damaged. Take the snapshot again.") from error


def _stored_fit(stored: Mapping[str, Array]) -> AutoFit:
    """Read the weights from an entry of `Index.fits`, which holds them as the bytes of their JSON."""
    return AutoFit.from_json(json.loads(stored["weights"].tobytes()))


def _goal_name(matrices: LinkMatrices, goal: MetaPath) -> str:
    """Return the type or path to recommend, as messages show it."""
    return printable(describe_goal(matrices.index.catalog.schema, goal))
