"""`evaluate` for links, classes and clusters: one row for each measure, set of paths and ablation."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ..errors import HetFSError
from ..model.checks import boolean
from ..model.metapath import MetaPath
from ..model.option_types import Paths, weighted_paths
from ..model.options import Options
from ..model.parser import parse
from ..model.plan import Plan, plan_free, plan_paths, spell_routes
from ..model.schema import Catalog
from ..model.settings import names
from ..model.terms import HAS_TERM
from ..search.auto import check_auto, first_auto_plan
from ..store.connection import Connection
from ..support.progress import track
from ..support.text import printable
from ..weights import compute_weights
from ..weights.auto import choose_paths
from .dataset import IndexedGraph
from .link_prediction import LinkTask
from .scorers import DatasetScorer, PlanScorer
from .split_options import take_split_options
from .tasks import LINK_TASKS, Task, check_task, read_trial
from .verb_evaluation import verb_rows

PathSet = list[tuple[str, float]] | None  # paths with their weights; None stands for the default paths
ABLATIONS = ("content", "centrality", "semantics")
_NOT_FOR_EVALUATION = ("where", "exclude", "exclude_linked", "min_score", "samples")


def evaluate(
    db: Connection,
    task: str,
    target: str,
    paths: Paths,
    sets: Iterable[Paths],
    ablate: bool,
    arguments: Mapping[str, Any],
) -> pd.DataFrame:
    """Evaluate similarity scores on a task (links, classify or cluster), and return a table of metrics.

    It has a row for each similarity measure with `paths` and with each of `sets`, all on one split, and a last row for
    the baseline. `ablate` adds rows for HetFS without each of its parts. The option `auto` adds rows for the paths that
    it chooses from the training graph.
    """
    check_task(task, target)
    split, query_options = take_split_options(arguments)
    split.warn_if_test_is_unused()
    path_sets: list[PathSet] = [] if paths is None else [weighted_paths(paths)]
    path_sets += [None if other is None else weighted_paths(other) for other in sets]
    refused = sorted(query_options.keys() & set(_NOT_FOR_EVALUATION))
    if str(query_options.get("method")).lower() == "sampled":
        refused.append("method")
    if "max_age" in query_options:
        raise HetFSError("max_age has no meaning in an evaluation, which always reads the graph afresh. Leave it out.")
    if refused:
        raise HetFSError(f"{refused[0]} has no meaning in an evaluation, which ranks every node exactly. Leave it out.")
    named = names("measure", query_options.pop("measure", None))
    verb = None if task in LINK_TASKS else task  # as a measure, it adds the rows of classify or cluster itself
    measures = [name for name in named if name != verb] or ["hetfs"]
    auto = boolean("auto", query_options.pop("auto", None))
    per_measure = _options_per_measure(measures, query_options)
    if auto:
        for options in per_measure:
            check_auto(has_paths=False, has_profile=False, options=options)
    if ablate and not any(options.rules.weighs for options in per_measure):
        raise HetFSError("Only HetFS has parts to ablate. Add it to the measures, or leave out ablate.")
    # For links, one set of paths still has a use: it says which pairs are predicted.
    usable_sets = 1 if task in LINK_TASKS else 0
    if len(path_sets) > usable_sets and all(options.rules.recursion == "pooled" for options in per_measure):
        title = per_measure[0].rules.title
        raise HetFSError(f"{title} follows every relation alike, so paths and sets have no effect. Leave them out.")

    test = read_trial(db, task, target, [text for path_set in path_sets for text, _ in path_set or ()], split).test
    contenders = list(_contenders(test, path_sets or ([] if auto else [None]), per_measure, ablate))
    if auto:
        given = frozenset(name for name, value in query_options.items() if value is not None)
        contenders += _auto_contenders(test, per_measure, given, ablate)
    rows = []
    with track("Evaluating", len(contenders)) as advance:
        for name, path_text, scorer in contenders:
            rows.append({"measure": name, "paths": path_text, **test.measure(scorer)})
            advance(1)
    if verb in named and not isinstance(test, LinkTask):
        rows += verb_rows(test, [*path_sets, None] if auto or not path_sets else path_sets)
    return pd.DataFrame([*rows, baseline_row(test)])


def baseline_row(task: Task) -> dict[str, Any]:
    """Return the result row of the trivial method: popularity for links, and the commonest class for classes."""
    if isinstance(task, LinkTask):
        return {"measure": "popularity", "paths": "", **task.measure(task.baseline())}
    return {"measure": "majority", "paths": "", **task.measure(None)}


def _options_per_measure(measures: Iterable[str], options: Mapping[str, Any]) -> list[Options]:
    """Return an `Options` for each similarity measure, with those of `options` that the measure can use.

    Raise an error for an option that none of the measures can use.
    """
    per_measure: list[dict[str, Any]] = [{"measure": Options.of({"measure": name}).measure} for name in measures]
    for name in sorted(options, key=lambda name: name != "method"):  # the method decides which others have a meaning
        refusals = []
        for accepted in per_measure:
            try:
                Options.of(accepted | {name: options[name]})
                accepted[name] = options[name]
            except HetFSError as error:
                refusals.append(error)
        if len(refusals) == len(per_measure):
            raise refusals[0]
    return [Options.of(accepted) for accepted in per_measure]


def _contenders(
    task: Task, path_sets: list[PathSet], per_measure: list[Options], ablate: bool
) -> Iterator[tuple[str, str, DatasetScorer]]:
    """Yield (name, paths as text, scorer) for each method that `evaluate` compares, apart from the baseline.

    There is one per measure and set of paths. `ablate` adds HetFS without content, centrality and semantics in turn.
    """
    catalog = task.train.indexed().index.catalog
    for options in per_measure:
        name = f"{options.measure} recursive" if options.method == "recursive" else options.measure
        ignores_paths = options.rules.recursion == "pooled"
        for paths in [None] if ignores_paths else path_sets:
            yield from _plan_contenders(task, name, plan_for(task, catalog, paths, options), ablate)


def _auto_contenders(
    task: Task, per_measure: list[Options], given: frozenset[str], ablate: bool
) -> Iterator[tuple[str, str, DatasetScorer]]:
    """Yield (name, paths as text, scorer) for each measure along the paths that `auto` chooses from the training graph.

    `given` names the options that the user set. The stored choice is not used, since it has seen the test data.
    """
    start, end = end_labels(task)
    if start != end:
        raise HetFSError(
            printable(f"auto compares nodes of one label, but these links lead from {start} to {end}. ")
            + "Evaluate the task recommend with auto instead."
        )
    content = task.train.with_terms()
    weights = compute_weights(content.graph, task.train.settings.sources, content.chi, task.train.stored_relations)
    catalog = replace(task.train.indexed().index.catalog, auto=choose_paths(content.graph, weights, [start]))
    for options in per_measure:
        plan = first_auto_plan(catalog, start, options, given)
        yield from _plan_contenders(task, f"{options.measure} auto", plan, ablate)


def _plan_contenders(task: Task, name: str, plan: Plan, ablate: bool) -> Iterator[tuple[str, str, DatasetScorer]]:
    """Yield (name, paths as text, scorer) for a plan, and with `ablate` for HetFS without each of its parts."""
    graph = task.train.indexed()
    yield name, describe_plan(graph.index.catalog, plan), PlanScorer(graph, plan)
    if ablate and plan.options.rules.weighs:
        for part in ABLATIONS:
            ablated_graph, ablated_plan = without_part(task, plan, part)
            path_text = describe_plan(ablated_graph.index.catalog, ablated_plan)
            yield f"{name} without {part}", path_text, PlanScorer(ablated_graph, ablated_plan)


def without_part(task: Task, plan: Plan, part: str) -> tuple[IndexedGraph, Plan]:
    """Return a graph and a query plan that score as `plan` does, but with one factor left out.

    `part` is "content", "centrality" or "semantics" (the relations' contributions). Removing content also removes the
    term (word) nodes and the paths over them, so the other weights are computed afresh.
    """
    graph = task.train.indexed(content=part != "content")
    catalog = graph.index.catalog
    changes: dict[str, Any] = {part: 0.0}
    if part == "content":
        changes["contribution"] = tuple((kind, value) for kind, value in plan.options.contribution if kind != HAS_TERM)
    options = replace(plan.options, **changes)
    paths = [(str(route.path), route.weight) for route in plan.routes if route.path.types <= catalog.relations.keys()]
    if paths:
        return graph, plan_paths(catalog, paths, options)
    return graph, Plan(plan.start, (), options, tuple(kind for kind in plan.relations if kind in catalog.relations))


def end_labels(task: Task) -> tuple[str, str]:
    """Return the labels at which a task's paths have to start and to end."""
    return (task.goal.start, task.goal.end) if isinstance(task, LinkTask) else (task.label, task.label)


def plan_for(task: Task, catalog: Catalog, paths: PathSet, options: Options) -> Plan:
    """Return the query plan for an evaluation task, and check that `paths` join the labels that it compares.

    With no paths, a task within one label uses the default paths of `similar`. Between two labels, the default follows
    the predicted relationship type forth, back and forth again.
    """
    start, end = end_labels(task)
    if start != end and options.recursive:
        raise HetFSError(
            f"{options.rules.title} by recursion compares nodes of one label, so it cannot predict this link."
        )
    if paths is None and isinstance(task, LinkTask) and start != end:
        step = next(s for s in catalog.schema.steps_from(start) if (s.type, s.labels) == (task.goal.kind, (end,)))
        paths = [(str(MetaPath(start, (step, step.back_to((start,)), step))), 1.0)]
    if paths is None:
        return plan_free(catalog, start, options)
    for text, _ in paths:
        path = parse(text, catalog.schema)
        if (path.start, path.end) != (start, end):
            raise HetFSError(f"The path {printable(text)} has to lead from {printable(start)} to {printable(end)}.")
    return plan_paths(catalog, paths, options)


def describe_plan(catalog: Catalog, plan: Plan) -> str:
    """Return the text of the `paths` column: a plan's weighted paths, or the relations of a recursive one."""
    if plan.options.recursive:
        return ", ".join(plan.relations) or "all relations"
    return spell_routes(catalog.schema, plan)
