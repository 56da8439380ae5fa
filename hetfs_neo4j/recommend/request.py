"""The checked arguments of a recommendation, and how they are resolved against an engine into a link and nodes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..engines.base import Engine
from ..errors import HetFSError
from ..model.metapath import MetaPath
from ..model.nodes import Node
from ..model.options import RECOMMEND_OPTIONS, TOP, check_arguments
from ..model.profiles import Profile
from ..model.schema import Schema
from ..search.node_lookup import as_text, exact_matches, is_node, resolve_all
from ..search.question import Question, describe_labels
from ..support.text import listed, printable, quoted, unknown
from .goals import checked_target, describe_goal, possible_goals, target_labels_of

DEFAULT_MAX_AGE = (
    60.0  # how many seconds old a live graph's snapshot may be for `recommend`, unless the caller says otherwise
)
_OWN_OPTIONS = ("auto", "against", "repeat")  # the options that a `Question` does not check


class RecommendRequest:
    """The arguments of one call for recommendations. `target` is the relationship type or path to predict."""

    def __init__(self, target: object, k: int, options: Mapping[str, Any], profile: Profile | None) -> None:
        """Check the options of a call to `recommend`, and merge them with those of `profile` if it is given.

        `target` is the relationship type or path to predict, and `k` the number of results per source.
        """
        for name in options:
            if name not in RECOMMEND_OPTIONS:
                raise HetFSError(unknown("option of recommend", name, RECOMMEND_OPTIONS))
        own = check_arguments({name: options[name] for name in _OWN_OPTIONS if name in options}, RECOMMEND_OPTIONS)
        self.target = target
        self.profile = profile
        shared = {name: value for name, value in options.items() if name not in _OWN_OPTIONS}
        self.question = Question(None, {"k": k, **shared}, profile)
        weighted = options.get("weighted")
        if weighted is None and profile:
            weighted = profile.options.get("weighted")
        self.weighted = bool(weighted)
        self.against: str | None = own.get("against")
        self.repeat = bool(own.get("repeat"))
        self.auto = profile.fit is not None if profile else bool(own.get("auto"))
        if profile and own.get("auto", self.auto) != self.auto:
            raise HetFSError(
                f"That profile was tuned {'with' if self.auto else 'without'} auto. Leave out auto, or profile."
            )
        if self.auto and self.weighted:
            raise HetFSError(
                "auto counts every link to recommend as 1, whatever its weight. Leave out weighted, or auto."
            )
        if self.repeat and self.question.options.exclude_linked:
            raise HetFSError(
                "repeat offers what is linked already, and exclude_linked hides it. Leave one of them out."
            )

    def checked_top(self, top: object) -> int | None:
        """Check the argument `top`, the number of results to keep of all sources together, and return it."""
        if top is None:
            return None
        count: int = TOP.check(top)
        if not self.auto:
            raise HetFSError("top compares the scores of different sources, which only auto allows. Add auto.")
        return count

    def against_path(self, schema: Schema, goal: MetaPath) -> MetaPath | None:
        """Return the path that the option `against` names, from the sources of `goal` to its targets, or None."""
        if self.against is None:
            return None
        targets = {label for end in target_labels_of(goal) for label in schema.companions(end)}
        for path in possible_goals(schema, self.against):
            if path.start in schema.companions(goal.start) and targets.intersection(target_labels_of(path)):
                if path.steps == goal.steps:
                    raise HetFSError("against has to name what sources dislike, not the very links to recommend.")
                return replace(path, start=goal.start)
        raise HetFSError(
            f"against has to lead from {printable(goal.start)} to {listed(target_labels_of(goal))}, "
            f"and {quoted(self.against)} does not. Name another type or path."
        )

    def goals(self, schema: Schema) -> Sequence[MetaPath]:
        """Return the meta-paths that the type or path to recommend may mean, likeliest first.

        A relationship type can be read in either direction. With a profile, only the path that it was tuned for fits.
        """
        profile, label = self.profile, self.question.options.label
        if profile is None:
            return possible_goals(schema, checked_target(schema, self.target), label)
        target = profile.target if self.target is None else checked_target(schema, self.target)
        return [profile_goal(schema, profile, possible_goals(schema, target, label))]

    def resolve(
        self, engine: Engine, sources: Sequence[object], given: Sequence[object]
    ) -> tuple[MetaPath, list[Node], list[Node]]:
        """Return the path to predict, the source nodes, and the nodes of the `given` targets.

        The sources decide the path's direction: a type is read backwards for a node at its end. With no sources, the
        given targets decide.
        """
        goals = self.goals(engine.catalog.schema)
        names = sources or given
        labels = self._labels_to_search(engine, goals, names, are_sources=bool(sources))
        nodes = list(dict.fromkeys(resolve_all(engine, names, labels)))
        for goal in goals:
            if sources and all(goal.start in node.labels for node in nodes):
                return goal, nodes, resolve_all(engine, given, target_labels_of(goal))
            if not sources and all(set(target_labels_of(goal)) & set(node.labels) for node in nodes):
                return goal, [], nodes
        raise HetFSError(
            f"These have to stand at the same end of the link, but {describe_labels(nodes)}. "
            "Name the label of the source."
        )

    def _labels_to_search(
        self, engine: Engine, goals: Sequence[MetaPath], names: Sequence[object], *, are_sources: bool
    ) -> Sequence[str]:
        """Return the labels under which to look up `names`, which are sources if `are_sources`, and else targets.

        Both ends of a link may have the same key, as when users and items are numbered. So of `goals`, the paths that
        may be meant, take the first at whose end every name matches exactly; failing that, take the labels of all.
        """
        label = self.question.options.label
        if are_sources and label:
            return [engine.catalog.schema.label_named(label)]
        candidates = [(goal.start,) if are_sources else target_labels_of(goal) for goal in goals]
        if len(candidates) == 1:
            return candidates[0]
        all_labels = sorted(set().union(*candidates))
        texts = {as_text(name) for name in names if not is_node(name)}
        if texts:
            # The likeliest goal usually fits, and is one cheap lookup. All the others then share a second lookup.
            for searched, choices in ((candidates[0], candidates[:1]), (all_labels, candidates)):
                matched = _matches_by_label(engine, texts, searched)
                for labels in choices:
                    if texts <= set().union(*(matched[label] for label in labels)):
                        return labels
        return all_labels


def profile_goal(schema: Schema, profile: Profile, goals: Sequence[MetaPath]) -> MetaPath:
    """Return the path that a profile was tuned to predict. Raise an error if it is not among `goals`."""
    goal = possible_goals(schema, profile.target, profile.label)[0]
    if goal not in goals:
        raise HetFSError(
            f"That profile was tuned for {printable(describe_goal(schema, goal))} from {printable(goal.start)}, "
            "and fits nothing else. Ask for that, or tune another."
        )
    return goal


def _matches_by_label(engine: Engine, texts: set[str], labels: Sequence[str]) -> defaultdict[str, set[str]]:
    """Return, for each label, the texts that are exactly the key, name or element id of a node with that label."""
    matched = defaultdict[str, set[str]](set)
    for node in exact_matches(engine, list(texts), labels):
        for label in node.labels:
            matched[label].update(texts & {node.key, node.name, node.element_id})
    return matched
