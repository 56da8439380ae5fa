"""`tune`: paths, weights and options, fitted on a validation split and then tested once."""

import shlex
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..errors import HetFSError
from ..model.options import Options, Paths, weighted_paths
from ..model.parser import parse, shortest_spelling
from ..model.plan import plan_paths
from ..model.profiles import RECOMMEND, Profile, profile_name
from ..recommend.goals import called
from ..recommend.reasons import signal_name
from ..recommend.scoring import Method
from ..store.connection import Connection
from ..store.state.meta import TOUCH
from ..store.state.profiles import save_profile
from ..support.text import printable, quoted, unknown
from .comparing import Weighted, baseline_row, ends, plan_for, spelled
from .fitting.mixes import fit_mix
from .fitting.paths import fit
from .links import LinkTask
from .recommending import compared
from .scoring import PlanScorer
from .tasks import Split, Trial, set_up, split_options


@dataclass(frozen=True, eq=False)
class Tuned:
    """What `tune` found. A query takes it as `profile=tuned`, or by the name that it was saved under."""

    paths: dict[str, float]  # for recommend, the signals of the mix
    options: dict[str, Any]
    results: pd.DataFrame  # on the test split: the tuned settings, the default ones and the baseline
    metric: str
    gain: float  # of the tuned settings over the default ones, on the test split
    seconds: float  # that fitting took
    profile: Profile  # what is saved
    name: str | None = None  # that it was saved under

    @property
    def flags(self) -> str:
        """The same for the command line."""
        if self.name or self.profile.task == RECOMMEND:  # a mix has no flags of its own
            return shlex.join(["--profile", self.name]) if self.name else ""
        words = [word for path, weight in self.paths.items() for word in ("-p", f"{path}={weight:g}")]
        for name, value in self.options.items():
            flag = {"normalize": ["--normalize"], "weighted": ["--unweighted"], "k": ["-k", str(value)]}
            words += flag.get(name, [f"--{name}", f"{value:g}"])
        return shlex.join(words)

    def __repr__(self) -> str:
        table = self.results.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
        return f"{table.to_string(index=False, float_format='{:.4f}'.format)}\n\n{advice(self)}"


class ProfileNotSaved(HetFSError):
    """`tune` finished, but could not store its profile. `tuned` holds the result, so that the work is not lost."""

    def __init__(self, message: str, tuned: Tuned | None = None) -> None:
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


def advice(tuned: Tuned) -> str:
    change = f"{tuned.metric} changes by {tuned.gain:+.4f} on the test split, which fitting never saw."
    better = "Use:" if tuned.gain > 0 else "That is no gain, so keep the defaults. It found:"
    use = tuned.flags or "the same again with --save NAME, and then --profile NAME. In Python: profile=tuned"
    return f"Fitted in {tuned.seconds:.1f} s. {change} {better}\n  {printable(use)}"


def tune(db: Connection, task: str, target: str, paths: Paths, metric: str | None, given: Mapping[str, Any]) -> Tuned:
    split, rest = split_options(given)
    for name in rest:
        raise HetFSError(unknown("option of tune", name, ["metric", *Split.__dataclass_fields__]))
    metrics = ("ndcg", "auc", "mrr", "recall") if task in ("links", RECOMMEND) else ("macro_f1",)
    if metric not in (None, *metrics):
        raise HetFSError(unknown(f"metric for {task}", str(metric), metrics))
    chosen = None if paths is None else weighted_paths(paths)
    trial = set_up(db, task, target, [text for text, _ in chosen or ()], split)
    if task == RECOMMEND:
        return _tune_mix(trial, chosen, metric or metrics[0])
    return _tune_paths(trial, task, target, chosen, metric or ("auc" if split.pairs is not None else metrics[0]))


def _tune_mix(trial: Trial, chosen: Weighted, metric: str) -> Tuned:
    began, validation, test = time.monotonic(), trial.validation(), trial.test
    assert isinstance(validation, LinkTask)
    assert isinstance(test, LinkTask)
    method = fit_mix(validation, chosen, metric)
    seconds, goal = time.monotonic() - began, method.goal
    results = compared(test, {"tuned": method, "default": Method(goal)})
    schema, gain = test.train.model().index.catalog.schema, float(results[metric][0] - results[metric][1])
    signals: dict[str, float] = {}
    for signal, weight in method.mix:
        signals[signal_name(schema, signal)] = signals.get(signal_name(schema, signal), 0.0) + weight
    walks = [parse(str(signal.setting), schema) for signal, _ in method.mix if signal.kind == "walk"]
    types = tuple(sorted(goal.types.union(*(path.types for path in walks))))
    target = goal.steps[0].type if called(schema, goal) in schema.types else str(goal)
    profile = Profile(RECOMMEND, target, goal.start, types, mix=method.mix, metric=metric, gain=gain)
    return Tuned(signals, {}, results, metric, gain, seconds, profile)


def _tune_paths(trial: Trial, task: str, target: str, chosen: Weighted, metric: str) -> Tuned:
    began = time.monotonic()
    paths, options = fit(trial.validation(), chosen, metric)
    seconds = time.monotonic() - began
    test = trial.test
    model = test.train.model()
    catalog = model.index.catalog
    plans = {
        "tuned": plan_paths(catalog, [(str(path), weight) for path, weight in paths.items()], Options.of(options)),
        "default": plan_for(test, catalog, chosen, Options()),
    }
    tasks = {"tuned": replace(test, k=options.get("k", test.k)), "default": test}
    rows = [
        {"measure": name, "paths": spelled(catalog, plan), **tasks[name].measure(PlanScorer(model, plan))}
        for name, plan in plans.items()
    ]
    results = pd.DataFrame([*rows, baseline_row(test)])
    short = {shortest_spelling(path, catalog.schema): weight for path, weight in paths.items()}
    gain, types = float(results[metric][0] - results[metric][1]), {kind for path in paths for kind in path.types}
    # Paths are kept in full, since a new label can give letters another reading. A vote's k is no part of a query.
    full, kept = {str(path): weight for path, weight in paths.items()}, {x: options[x] for x in options if x != "k"}
    target = test.goal.kind if isinstance(test, LinkTask) else target
    profile = Profile(task, target, ends(test)[0], tuple(sorted(types)), full, kept, metric=metric, gain=gain)
    return Tuned(short, options, results, metric, gain, seconds, profile)
