"""`tune`: paths, weights and options, fitted on a validation split and then tested once."""

import shlex
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..errors import HetFSError
from ..model.checks import boolean, optional_text
from ..model.option_types import Paths, weighted_paths
from ..model.options import Options
from ..model.parser import parse, shortest_spelling
from ..model.plan import plan_paths
from ..model.profiles import RECOMMEND, Profile, profile_name
from ..recommend.goals import describe_goal, names_a_type
from ..recommend.scorer import RecommendMethod
from ..store.connection import Connection
from ..store.state.meta import TOUCH
from ..store.state.profiles import save_profile
from ..support.text import printable, quoted, unknown
from .link_prediction import LinkTask
from .optimizer.auto_search import search_auto
from .optimizer.mixes import fit_mix
from .optimizer.paths import fit_paths
from .path_evaluation import PathSet, baseline_row, describe_plan, end_labels, plan_for
from .recommend_evaluation import compare_methods, goal_path, signal_weights
from .scorers import PlanScorer
from .split_options import SplitOptions, take_split_options
from .tasks import LINK_TASKS, Trial, check_task, read_trial


@dataclass(frozen=True, eq=False)
class Tuned:
    """The result of `tune`. A query takes it as `profile=tuned`, or by the name that it was saved under.

    Attributes:
        paths: The fitted paths with their weights. For recommend, the signals of the mix.
        options: The fitted query options. For a vote, also `k`. With `auto`, its settings, which are no query options.
        results: The metrics on the test split of the tuned settings, the default ones and the baseline.
        metric: The name of the metric that was maximised.
        gain: That metric's value for the tuned settings minus its value for the default ones, or for plain `auto`,
            on the test split.
        seconds: The time that fitting took.
        profile: The settings in the form that is saved.
        name: The name that the profile was saved under, or None.
    """

    paths: dict[str, float]
    options: dict[str, Any]
    results: pd.DataFrame
    metric: str
    gain: float
    seconds: float
    profile: Profile
    name: str | None = None

    @property
    def flags(self) -> str:
        """Return the command-line flags that apply these settings to a query.

        Settings for `recommend` can be applied only as a saved profile, so they give "" until they are saved.
        """
        if self.name:
            return shlex.join(["--profile", self.name])
        if self.profile.task == RECOMMEND:
            return ""
        words = [word for path, weight in self.paths.items() for word in ("-p", f"{path}={weight:g}")]
        for name, value in self.options.items():
            special_flags = {"normalize": ["--normalize"], "weighted": ["--unweighted"], "k": ["-k", str(value)]}
            words += special_flags.get(name, [f"--{name}", f"{value:g}"])
        return shlex.join(words)

    def __repr__(self) -> str:
        table = self.results.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
        return f"{table.to_string(index=False, float_format='{:.4f}'.format)}\n\n{describe_outcome(self)}"


class ProfileNotSaved(HetFSError):
    """`tune` finished, but could not store its profile. `tuned` holds the result, so that the work is not lost."""

    def __init__(self, message: str, tuned: Tuned | None = None) -> None:
        """Keep `tuned`, the tuning result that could not be saved, with the error message."""
        super().__init__(message)
        self.tuned = tuned


def check_can_save(db: Connection, name: object) -> str:
    """Check that `name` is a valid profile name and that the database accepts writes, and return the name.

    It runs before the fitting, so that a read-only user does not learn this at the end. The trial write is rolled back.
    """
    checked_name = profile_name(name)
    with db.transaction(commit=False) as run:
        run(TOUCH)
    return checked_name


def save_tuned(db: Connection, name: str, tuned: Tuned) -> Tuned:
    """Store the profile of `tuned` under `name`, and return `tuned` with that name.

    One transaction replaces an earlier profile of the name, so a failure leaves that profile as it was.
    """
    try:
        save_profile(db, name, tuned.profile)
    except HetFSError as error:
        flags = f" Its flags: {printable(tuned.flags)}" if tuned.flags else ""
        raise ProfileNotSaved(
            f"The profile {quoted(name)} could not be saved. {error} "
            f"In Python, this error's attribute tuned holds the result, which works as profile=.{flags}",
            tuned,
        ) from error
    return replace(tuned, name=name)


def describe_outcome(tuned: Tuned) -> str:
    """Return the text below the table of `tune`: the time taken, the gain, and how to use the settings."""
    change = f"{tuned.metric} changes by {tuned.gain:+.4f} on the test split, which fitting never saw."
    verdict = "Use:" if tuned.gain > 0 else "That is no gain, so keep the defaults. It found:"
    usage = tuned.flags or "the same again with --save NAME, and then --profile NAME. In Python: profile=tuned"
    return f"Fitted in {tuned.seconds:.1f} s. {change} {verdict}\n  {printable(usage)}"


def tune(
    db: Connection, task: str, target: str, paths: Paths, metric: str | None, arguments: Mapping[str, Any]
) -> Tuned:
    """Check the arguments of `HetFS.tune`, then fit and test the settings for a task. It saves nothing."""
    check_task(task, target)
    split, others = take_split_options(arguments)
    auto = boolean("auto", others.pop("auto", None))
    if auto and (task != RECOMMEND or paths is not None):
        raise HetFSError("auto goes with tune recommend, and finds its own paths. Leave out auto, or the paths.")
    if others:
        raise HetFSError(
            unknown("option of tune", next(iter(others)), ["metric", "auto", *SplitOptions.__dataclass_fields__])
        )
    metrics = ("ndcg", "auc", "mrr", "recall") if task in LINK_TASKS else ("macro_f1",)
    if optional_text("metric", metric) not in (None, *metrics):
        raise HetFSError(unknown(f"metric for {task}", str(metric), metrics))
    candidates = None if paths is None else weighted_paths(paths)
    if task == RECOMMEND and any(weight != 1 for _, weight in candidates or ()):
        raise HetFSError("tune recommend finds the weights of the paths itself. Give the paths without weights.")
    trial = read_trial(db, task, target, [text for text, _ in candidates or ()], split, auto=auto)
    if auto:
        return _tune_auto(trial, target, metric or metrics[0])
    if task == RECOMMEND:
        return _tune_mix(trial, candidates, metric or metrics[0])
    return _tune_paths(trial, task, target, candidates, metric or ("auc" if split.pairs is not None else metrics[0]))


def _tune_mix(trial: Trial, candidates: PathSet, metric: str) -> Tuned:
    """Fit the weights of the components of `recommend`'s score to maximise `metric` on the validation split.

    `candidates` are meta-paths to try as components. The result is compared with the default on the test split.
    """
    began = time.monotonic()
    validation, test = trial.validation(), trial.test
    assert isinstance(validation, LinkTask)
    assert isinstance(test, LinkTask)
    method = fit_mix(validation, candidates, metric)
    seconds = time.monotonic() - began

    goal = method.goal
    results = compare_methods(test, {"tuned": method, "default": RecommendMethod(goal)})
    gain = float(results[metric][0] - results[metric][1])
    schema = test.train.indexed().index.catalog.schema
    paths = [parse(str(signal.setting), schema) for signal, _ in method.mix if signal.kind == "walk"]
    types = tuple(sorted(goal.types.union(*(path.types for path in paths))))
    target = goal.steps[0].type if describe_goal(schema, goal) in schema.types else str(goal)
    profile = Profile(RECOMMEND, target, goal.start, types, mix=method.mix, metric=metric, gain=gain)
    return Tuned(signal_weights(schema, method.mix), {}, results, metric, gain, seconds, profile)


def _tune_auto(trial: Trial, target: str, metric: str) -> Tuned:
    """Search the settings of `auto` for the type or path `target`, to maximise `metric` on the validation split.

    The gain is over `auto` as it fits itself, on the test split.
    """
    began = time.monotonic()
    validation, test = trial.validation(), trial.test
    assert isinstance(validation, LinkTask)
    assert isinstance(test, LinkTask)
    fit = search_auto(validation, test.train, metric)
    seconds = time.monotonic() - began

    goal = goal_path(test)
    auto = RecommendMethod(goal, auto=True)
    results = compare_methods(test, {"tuned": replace(auto, tuned=fit), "auto": auto, "default": RecommendMethod(goal)})
    gain = float(results[metric][0] - results[metric][1])
    schema = test.train.indexed().index.catalog.schema
    target = goal.steps[0].type if names_a_type(schema, target) else str(goal)
    types = tuple(sorted(goal.types))
    profile = Profile(RECOMMEND, target, goal.start, types, metric=metric, gain=gain, fit=fit.to_json())
    return Tuned(signal_weights(schema, fit.mix), fit.settings._asdict(), results, metric, gain, seconds, profile)


def _tune_paths(trial: Trial, task: str, target: str, candidates: PathSet, metric: str) -> Tuned:
    """Fit the path weights and options of `similar` to maximise `metric` on the validation split.

    `candidates` are the meta-paths to try. The fitted settings are compared with the default on the test split.
    """
    began = time.monotonic()
    paths, options = fit_paths(trial.validation(), candidates, metric)
    seconds = time.monotonic() - began

    test = trial.test
    graph = test.train.indexed()
    catalog = graph.index.catalog
    # A profile holds paths in full, because a new label can give letters another reading.
    full_paths = {str(path): weight for path, weight in paths.items()}
    plans = {
        "tuned": plan_paths(catalog, full_paths.items(), Options.of(options)),
        "default": plan_for(test, catalog, candidates, Options()),
    }
    tasks = {"tuned": replace(test, k=options.get("k", test.k)), "default": test}
    rows = [
        {"measure": name, "paths": describe_plan(catalog, plan), **tasks[name].measure(PlanScorer(graph, plan))}
        for name, plan in plans.items()
    ]
    results = pd.DataFrame([*rows, baseline_row(test)])
    gain = float(results[metric][0] - results[metric][1])
    profile = Profile(
        task,
        target=test.goal.kind if isinstance(test, LinkTask) else target,
        label=end_labels(test)[0],
        types=tuple(sorted({kind for path in paths for kind in path.types})),
        paths=full_paths,
        options={name: value for name, value in options.items() if name != "k"},  # a vote's k is no query option
        metric=metric,
        gain=gain,
    )
    short_paths = {shortest_spelling(path, catalog.schema): weight for path, weight in paths.items()}
    return Tuned(short_paths, options, results, metric, gain, seconds, profile)
