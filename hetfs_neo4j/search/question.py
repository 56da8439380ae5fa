"""A query's checked paths and options, and how they are resolved against an engine into nodes and a plan."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from ..engines.base import Engine
from ..errors import HetFSError, warn
from ..model.checks import refuse_weights
from ..model.filters import ConditionError
from ..model.nodes import Node
from ..model.option_types import Paths, weighted_paths
from ..model.options import RANK_OPTIONS, Options, check_arguments
from ..model.parser import shortest_spelling
from ..model.plan import Plan, Route, plan_free, plan_paths
from ..model.profiles import Profile
from ..model.schema import Catalog, Schema
from ..support.text import counted, listed, printable, quoted
from .auto import auto_plans, auto_report, check_auto, first_auto_plan, log_fallback
from .node_lookup import as_nonempty_list, describe_node, resolve, resolve_all
from .sources import Sources

log = logging.getLogger(__name__)

_PATHS_IN_SUMMARY = 3  # how many paths the one-line summary of a query names
_PATHS_IN_DIAGNOSIS = 6  # how many paths the reason for an empty ranking goes through


class Question:
    """The checked paths and options of one call, merged with those of its profile. It needs no graph to be built."""

    def __init__(self, paths: Paths, options: Mapping[str, Any], profile: Profile | None = None) -> None:
        """Check the paths and keyword arguments of a query, after filling in those of `profile` if it is given."""
        if profile:
            paths, options = with_profile(paths, options, profile)
        self.paths = None if paths is None else weighted_paths(paths)
        values = check_arguments(options, RANK_OPTIONS)
        self.options = Options.from_checked(values)
        self.timeout: float | None = values.get("timeout")
        self.max_age: float | None = values.get("max_age")
        self.exclude: list[object] = values.get("exclude", [])
        self.auto: bool | None = values.get("auto")  # None allows `auto` where the path-free score finds nothing
        self._given = frozenset(values)
        if self.auto:
            check_auto(self.paths is not None, profile is not None, self.options)

    @property
    def properties(self) -> list[str]:
        """Return the node properties that `where` filters on, which a snapshot has to include."""
        return [condition.property for condition in self.options.where]

    def plan(self, catalog: Catalog) -> Plan | None:
        """Return the plan for the query's paths or, if it has none, the default plan for its `label` option.

        With neither, return None: the plan then depends on the labels of the source, which is not looked up yet.
        """
        label = self.options.label and catalog.schema.label_named(self.options.label)
        if self.paths is None:
            return self.default_plan(catalog, label) if label else None
        plan = plan_paths(catalog, self.paths, self.options)
        if label and label not in catalog.schema.companions(plan.start):
            raise HetFSError(
                f"The paths start at {quoted(plan.start)}, but label is {quoted(label)}. "
                "label is that of the source: leave it out, or start the paths there."
            )
        return plan

    def default_plan(self, catalog: Catalog, label: str) -> Plan:
        """Return the plan from nodes of `label` for a query that names no paths: `auto`'s, or the path-free one."""
        if self.auto:
            return first_auto_plan(catalog, label, self.options, self._given)
        return plan_free(catalog, label, self.options)

    def fallback_plans(self, catalog: Catalog, labels: Sequence[str]) -> Iterator[Plan]:
        """Yield the plans to try in turn for sources with these labels, if the default plan reaches no other node.

        There are none if the user named paths or turned `auto` off, nor after a path-free score by another measure.
        """
        is_plain = self.options.rules.weighs and self.options.method == "tours"
        if self.paths is not None or not (self.auto or (self.auto is None and is_plain)):
            return
        for label in labels:
            plans = auto_plans(catalog, label, self.options, self._given)
            yield from islice(plans, 1 if self.auto else 0, None)

    def fall_back(self, engine: Engine, sources: Sequence[Node], plan: Plan) -> Plan:
        """Return `plan` if it reaches any other node from the sources, and else the first fallback plan that does.

        Filters play no part in this, so that they only ever remove rows from a ranking. If nothing reaches a node,
        `plan` is returned.
        """
        liked = [node for node, share in zip(sources, plan.shares(len(sources)), strict=True) if share > 0]
        labels = [plan.start] if self.options.label else engine.catalog.schema.narrowest_first(_shared_labels(sources))
        fallbacks = self.fallback_plans(engine.catalog, labels)
        first = next(fallbacks, None)
        if first is None or _reaches_any(engine, liked, plan):
            return plan
        for fallback in chain([first], fallbacks):
            if _reaches_any(engine, liked, fallback):
                log_fallback(engine.catalog, plan, listed((quoted(node.name) for node in liked), 5))
                excluded = plan.excluded if fallback.start == plan.start else self.excluded(engine, fallback.ends)
                return replace(fallback, source_weights=plan.source_weights, excluded=excluded)
        return plan

    def resolve(self, engine: Engine, sources: Sources, plan: Plan | None) -> tuple[list[Node], Plan]:
        """Look up the sources, and return their nodes with a plan that has their weights and the excluded nodes.

        `plan` is the result of `self.plan`. If it is None, a default plan is chosen from the sources' labels.
        """
        nodes, weights = sources.merge(self._look_up_sources(engine, sources.names, plan))
        if plan is None:
            plan = self.free_plan(engine, nodes, weights)
        elif weights:
            plan = replace(plan, source_weights=weights)
        return nodes, self.with_exclusions(engine, plan)

    def sources(self, engine: Engine, names: object, plan: Plan | None) -> list[Node]:
        """Return the distinct nodes that some keys or names stand for, checked to fit the start of the plan."""
        return list(dict.fromkeys(self._look_up_sources(engine, as_nonempty_list(names), plan)))

    def _look_up_sources(self, engine: Engine, names: Sequence[object], plan: Plan | None) -> list[Node]:
        """Return one node per name, and check that all share a label at which the plan can start."""
        schema = engine.catalog.schema
        if self.options.label:
            labels = [schema.label_named(self.options.label)]
        else:
            labels = [plan.start] if plan else schema.user_labels
        if not labels:
            raise HetFSError("No node has a label, but paths lead from label to label. Give them one, and prepare.")
        nodes = resolve_all(engine, names, labels)
        shared = _shared_labels(nodes)
        if not shared or (plan and plan.start not in shared):
            raise HetFSError(
                f"The sources have to share the label that the paths start at, but {describe_labels(nodes)}."
            )
        return nodes

    def excluded(self, engine: Engine, labels: Sequence[str]) -> tuple[Node, ...]:
        """Return the nodes with these labels that `exclude` names, and warn of names that match none."""
        return excluded_nodes(engine, self.exclude, labels)

    def with_exclusions(self, engine: Engine, plan: Plan) -> Plan:
        """Return the plan with the nodes that `exclude` names filled in."""
        excluded = self.excluded(engine, plan.ends)
        return replace(plan, excluded=excluded) if excluded else plan

    def free_plan(self, engine: Engine, sources: Sequence[Node], weights: tuple[float, ...] | None = None) -> Plan:
        """Return the default plan for a query that names no paths, starting at a label that all sources have.

        Of several such labels, it takes the one with the fewest nodes that gives any result. `weights` are the sources'
        weights.
        """
        labels = engine.catalog.schema.narrowest_first(_shared_labels(sources))

        def plan_from(label: str) -> Plan:
            """Return the default query plan for sources with this label, carrying the sources' `weights`."""
            return replace(self.default_plan(engine.catalog, label), source_weights=weights)

        if len(labels) > 1:
            for label in labels:
                plan = plan_from(label)
                if self._has_results(engine, sources, plan):
                    if label != labels[0]:
                        log.info("%s", printable(f"No other {labels[0]} is similar, so the search went on to {label}."))
                    return plan
        return plan_from(labels[0])

    def _has_results(self, engine: Engine, sources: Sequence[Node], plan: Plan) -> bool:
        """Return whether the plan ranks at least one node that passes the filters."""
        excluded = tuple(resolve_all(engine, self.exclude, plan.ends, []))
        try:
            return bool(engine.rank(sources, replace(plan, options=replace(plan.options, k=1), excluded=excluded)))
        except ConditionError:
            return False  # `where` does not fit this label, but may fit a wider one

    def resolve_pair(self, engine: Engine, a: object, b: object, other_label: str | None) -> tuple[Node, Node, Plan]:
        """Return the nodes that the keys or names `a` and `b` stand for, and the plan for scoring them.

        `other_label` is the label of `b`. If the query names no paths, the default paths start at the label with the
        fewest nodes that both have.
        """
        refuse_weights("a", a)
        refuse_weights("b", b)
        plan, schema = self.plan(engine.catalog), engine.catalog.schema
        (source,) = self._look_up_sources(engine, [a], plan)
        target_labels = plan.ends if plan else source.labels
        if other_label:
            target = resolve(engine, b, [schema.label_named(other_label)], label_option="other_label")
            if set(target.labels).isdisjoint(target_labels):
                raise HetFSError(
                    f"The paths end at {listed(target_labels)}, but other_label is {quoted(other_label)}. "
                    "Give a path that ends there; relate finds the paths that join any two nodes."
                )
        elif plan:
            target = resolve(engine, b, target_labels, label_option="other_label")
        else:
            target = _resolve_like(engine, b, source)
        if plan is None:
            narrowest = schema.narrowest_first(_shared_labels([source, target]))[0]
            plan = self.default_plan(engine.catalog, narrowest)
        return source, target, plan


def unfiltered(plan: Plan) -> Plan:
    """Return a plan that finds only the best node, and has none of the filters of `plan`."""
    options = replace(plan.options, k=1, where=(), min_score=0.0, exclude_linked=False)
    return replace(plan, options=options, excluded=(), source_weights=None)


def _reaches_any(engine: Engine, sources: Sequence[Node], plan: Plan) -> bool:
    """Return whether a plan gives any other node a score above 0 from the sources, whatever its filters."""
    return bool(plan.routes and engine.rank(sources, unfiltered(plan)))


def excluded_nodes(engine: Engine, names: Sequence[object], labels: Sequence[str]) -> tuple[Node, ...]:
    """Return the nodes with these labels that the keys or names in `exclude` mean, and warn of any that match none."""
    missing: list[str] = []
    excluded = tuple(resolve_all(engine, names, labels, missing)) if names else ()
    if missing:
        warn(f"No {listed(labels)} is called {listed(map(quoted, missing), 5)}, so there was none to exclude.")
    return excluded


def _resolve_like(engine: Engine, name: object, source: Node) -> Node:
    """Return the node that a key or name stands for, among the nodes that share a label with `source`.

    The source's label with the fewest nodes is searched first, and then all its labels.
    """
    if len(source.labels) > 1 and isinstance(name, str | int):
        narrowest = engine.catalog.schema.narrowest_first(source.labels)[:1]
        matches = resolve_all(engine, [name], narrowest, [], label_option="other_label")
        if matches:
            return matches[0]
    return resolve(engine, name, source.labels, label_option="other_label")


def with_profile(paths: Paths, options: Mapping[str, Any], profile: Profile) -> tuple[Paths, dict[str, Any]]:
    """Return the profile's paths, and its options overridden by those that the user gave (that are not None)."""
    if paths is not None:
        raise HetFSError("A profile brings its own paths. Leave out the paths, or the profile.")
    given = {name: value for name, value in options.items() if value is not None or name not in profile.options}
    return profile.paths or None, {**profile.options, **given}


def _shared_labels(nodes: Sequence[Node]) -> set[str]:
    """Return the labels that every one of the nodes has."""
    return set.intersection(*(set(node.labels) for node in nodes))


def describe_labels(nodes: Sequence[Node]) -> str:
    """Return each node's name and labels for an error message, as in `"Alien" is Movie, "Tom Hanks" is Actor`."""
    return listed(f"{quoted(node.name)} is {':'.join(node.labels)}" for node in dict.fromkeys(nodes))


def is_logging_queries() -> bool:
    """Return whether logging is set so that `log_query` writes anything."""
    return log.isEnabledFor(logging.INFO)


def log_query(catalog: Catalog, plan: Plan, sources: Sequence[Node] = ()) -> None:
    """Log how the sources and paths were understood: one line at INFO, and each path in full at DEBUG."""
    if not is_logging_queries():
        return
    parts = []
    if sources:
        parts.append("from " + listed(_describe_sources(sources, plan), 5))
    if report := auto_report(catalog, plan):
        parts.append(f"with what auto chose: {report['flags']}")
    elif plan.routes:
        parts.append("along " + _summarize_routes(catalog.schema, plan.routes))
    if parts:
        line = " ".join(parts)
        log.info("%s", printable(line[0].upper() + line[1:]))
    if log.isEnabledFor(logging.DEBUG):
        for route in plan.routes:
            log.debug("%s", printable(_spell_in_full(catalog.schema, route)))


def _describe_sources(sources: Sequence[Node], plan: Plan) -> list[str]:
    """Return a text per source for the log: its label and name, and its weight if the sources have weights."""
    if plan.source_weights is None:
        return [describe_node(node) for node in sources]
    return [
        f"{describe_node(node)} (weight {share:.3g})" for node, share in zip(sources, plan.source_weights, strict=True)
    ]


def _summarize_routes(schema: Schema, routes: Sequence[Route]) -> str:
    """Return the first few paths in letters and words, as in `MAM (Movie → Actor → Movie)`, and count the rest."""
    texts = []
    for route in routes[:_PATHS_IN_SUMMARY]:
        weight = f"={route.weight:g}" if route.weight != 1 else ""
        texts.append(f"{shortest_spelling(route.path, schema)}{weight} ({route.path.in_words()})")
    summary = ", ".join(texts)
    if len(routes) > len(texts):
        summary += f" and {counted(len(routes) - len(texts), 'more path')} (--verbose lists all)"
    return summary


def _spell_in_full(schema: Schema, route: Route) -> str:
    """Return a path with all its labels and types, as in `MDM = Movie<-[DIRECTED]-Director-[DIRECTED]->Movie`."""
    short, text = shortest_spelling(route.path, schema), str(route.path)
    if "[" not in short:
        text = f"{short} = {text}"
    if route.weight != 1:
        text += f"  (weight {route.weight:g})"
    return text


def why_empty(engine: Engine, sources: Sequence[Node], plan: Plan) -> str:
    """Return a sentence that explains a ranking with no rows: for each path, the step at which the walks ended."""
    shares = plan.shares(len(sources))
    liked = [node for node, share in zip(sources, shares, strict=True) if share > 0]
    unliked = [node for node, share in zip(sources, shares, strict=True) if share < 0]
    opening = f"Nothing is similar to {listed(quoted(node.name) for node in liked)}"
    if unliked:
        opening += f" and unlike {listed(quoted(node.name) for node in unliked)}"
    if plan.options.where or plan.excluded or plan.options.exclude_linked:
        opening += " that the filters let through"
    if plan.options.recursive:
        return f"{opening}, within {plan.options.iterations} iterations."
    if not plan.routes:
        return f"{opening}: no {printable(plan.start)} node has a relationship."
    reasons = []
    for route in plan.routes[:_PATHS_IN_DIAGNOSIS]:
        path, taken = route.path, engine.reach(liked, route)
        name = shortest_spelling(path, engine.catalog.schema)
        if taken < len(path.steps):
            reasons.append(f"{name} ends at step {taken + 1}, with no {'|'.join(path.stops[taken])}{path.steps[taken]}")
        else:
            threshold = f"of at least {plan.options.min_score:g}" if plan.options.min_score else "above 0"
            reasons.append(f"{name} gets through step {taken}, but to no other node with a score {threshold}")
    return printable(f"{opening}: {'; '.join(reasons)}.")
