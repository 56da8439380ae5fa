"""`tune recommend --auto`: searching the settings that `auto` leaves at their defaults, and fitting on more links."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...model.metapath import MetaPath
from ...recommend.auto.fitting import fit_weights
from ...recommend.auto.goal_graph import GoalGraph
from ...recommend.auto.mix import AutoFit
from ...recommend.auto.regression import RegressionSettings
from ...recommend.link_matrices import matrices_of
from ...recommend.scorer import RecommendMethod
from ...support.progress import track
from ..dataset import Dataset
from ..link_prediction import LinkTask
from ..recommend_evaluation import RecommendScorer, goal_path
from .ascent import MIN_GAIN

_FINAL_SOURCES = 10_000  # on whose hidden links the weights for the best settings are fitted
_ALTERNATIVES: dict[str, tuple[Any, ...]] = {
    "row_damping": (0.1, 0.45),
    "column_damping": (0.1, 0.45),
    "penalty": (0.5, 5.0),
    "rank": (1024, 96),
}


def search_auto(validation: LinkTask, train: Dataset, metric: str) -> AutoFit:
    """Find the settings under which `auto` does best on a validation task, and fit it with them to the graph `train`.

    One setting is changed at a time, and a change is kept if it improves `metric`.
    """
    goal = goal_path(validation)

    def value(settings: RegressionSettings) -> float:
        """Fit `auto` with these settings to the validation task's training graph, and return its metric."""
        fit = fit_weights(_goal_graph(validation.train, goal), settings, repeat=False)
        # A copy of the data set takes the model's arrays with it when it goes.
        task = replace(validation, train=validation.train.without({}))
        scorer = RecommendScorer(task, RecommendMethod(goal, auto=True, tuned=fit), top_only=metric != "auc")
        return (task.measure(scorer) if metric == "auc" else task.measure_rankings(scorer))[metric]

    with track("Trying settings", len(_ALTERNATIVES) + 1) as advance:
        best = RegressionSettings()
        best_value = value(best)
        advance(1)
        for name in _ALTERNATIVES:
            for settings in _variants(best, name):
                if (new_value := value(settings)) > best_value + MIN_GAIN:
                    best, best_value = settings, new_value
                    break
            advance(1)
    with track("Fitting"):
        return fit_weights(_goal_graph(train, goal), best, repeat=False, max_sources=_FINAL_SOURCES)


def _variants(settings: RegressionSettings, name: str) -> Iterator[RegressionSettings]:
    """Yield the settings with each alternative value of the field `name`."""
    return (settings._replace(**{name: value}) for value in _ALTERNATIVES[name])


def _goal_graph(data: Dataset, goal: MetaPath) -> GoalGraph:
    """Return a data set's graph, arranged for recommending along the path `goal`."""
    return GoalGraph.of(matrices_of(data.indexed().runner), goal)
