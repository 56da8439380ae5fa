"""Reading the graph and splitting it into the task that `evaluate` or `tune` was asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import HetFSError, warn
from ..model.arrays import Ints
from ..model.checks import required_text
from ..model.parser import parse
from ..model.profiles import RECOMMEND
from ..model.schema import Schema, match_name
from ..model.settings import dotted
from ..model.terms import HAS_TERM, TERM
from ..recommend.auto.direction import directed, is_symmetric
from ..recommend.goals import checked_target, names_a_type, possible_goals
from ..store.connection import Connection
from ..store.format import WROTE
from ..store.quoting import quote
from ..store.reading.lookup import require_property
from ..store.reading.sources import read_times
from ..store.reading.whole import read_unweighed
from ..store.state.meta import read_meta
from ..support.text import listed, printable, quoted, unknown
from .classification import ClassTask, read_classes, remove_leaks, split_nodes
from .dataset import Dataset, pair_matrix
from .holdout import Timeline, hold_out, hold_out_latest
from .link_prediction import LinkGoal, LinkTask, PathGoal, held_out_task, labelled_task
from .pairs import read_pairs
from .split_options import SplitOptions

Task = LinkTask | ClassTask
TASKS = ("links", RECOMMEND, "classify", "cluster")
LINK_TASKS = ("links", RECOMMEND)
_TEST_SPLIT, _TEST_PAIRS, _VALIDATION_SPLIT, _VALIDATION_PAIRS = range(4)  # independent streams of random numbers


@dataclass(frozen=True)
class Trial:
    """A test task, and a function that builds a validation task from the test task's training data alone."""

    test: Task
    validation: Callable[[], Task]


def read_dataset(db: Connection, properties: Sequence[str] = ()) -> Dataset:
    """Read the whole graph into memory, with its stored settings and the named node properties."""
    meta = read_meta(db)
    graph, _ = read_unweighed(db, meta, meta.settings, properties)
    if not len(graph):
        raise HetFSError("This database is empty, so there is nothing to evaluate. Load some data first.")
    return Dataset(graph, meta.settings, meta.relations)


def check_task(task: object, target: object) -> None:
    """Check that `task` is one of `TASKS`, and that `target` is text."""
    if required_text("task", task) not in TASKS:
        raise HetFSError(unknown("task", str(task), TASKS))
    required_text("target", target)


def read_trial(
    db: Connection, task: str, target: str, paths: Sequence[str], split: SplitOptions, *, auto: bool = False
) -> Trial:
    """Read the graph, and split it into a test task and a validation task that is built on demand.

    `task` is links, recommend, classify or cluster, `target` is what to predict, and `paths` are those to be scored by.
    With `auto`, a type to recommend keeps its direction unless it is symmetric.
    """
    check_task(task, target)
    if task in LINK_TASKS:
        return _read_link_trial(db, task, target, paths, split, auto)
    link_options = {
        "time": split.time,
        "latest": split.latest,
        "pairs": split.pairs is not None,
        "negatives": split.negatives != "random",
    }
    if given := [name for name, is_given in link_options.items() if is_given]:
        raise HetFSError(f"{given[0]} belongs to the tasks links and recommend, not to {task}. Leave it out.")
    return _read_class_trial(db, task, target, paths, split)


def _read_class_trial(db: Connection, task: str, target: str, paths: Sequence[str], split: SplitOptions) -> Trial:
    """Read the graph, and split its nodes for predicting the class in `target`, written as `Label.property`.

    Texts and relationship types that give the class away are removed, and `paths` over such types are refused.
    """
    ((label, name),) = dotted(f"The target of {task}", target, "Movie.genre")
    data = read_dataset(db, [name, WROTE + name])
    label = match_name("label", label, data.graph.schema().labels)
    _check_label(data.graph.schema(), split.label, label, "The target names")
    require_property(db, f"(x:{quote(label)})", label, name)
    classes = read_classes(data, label, name)
    remaining, leaking_types = remove_leaks(data, label, name)
    for text in paths:
        if leaking_types and parse(text, _schema_with_terms(data)).types & set(leaking_types):
            raise HetFSError(
                f"The path {quoted(text)} runs over {listed(leaking_types)}, which holds the answer. Leave it out."
            )
    return class_trial(remaining, label, classes, split, clustering=task == "cluster")


def _read_link_trial(
    db: Connection, task: str, target: str, paths: Sequence[str], split: SplitOptions, auto: bool
) -> Trial:
    """Read the graph, and hold out links of the relationship type or path `target` for testing and validation.

    If `split.time` names a property, the latest links by that property are held out.
    """
    time_owner, time_property = dotted("time", split.time, "Paper.year")[0] if split.time else ("", "")
    data = read_dataset(db, [time_property] if time_property else [])
    schema = _schema_with_terms(data)
    goal: LinkGoal
    if task == RECOMMEND:
        goal = PathGoal.from_path(possible_goals(schema, checked_target(schema, target), split.label)[0])
        edges = data.graph.relations[goal.kind]
        if auto and names_a_type(schema, target) and not is_symmetric(edges.start, edges.end):
            goal = PathGoal.from_path(directed(goal.path))
    else:
        goal = _link_goal(schema, match_name("relationship type", target, data.graph.relations), paths, split.label)
    timeline = None
    if time_owner.casefold() == goal.kind.casefold():
        ids = data.graph.relations[goal.kind].ids
        texts = read_times(db, goal.kind, ids, time_property)
        timeline = Timeline.from_texts(f"{time_owner}.{time_property}", texts, ids, split.cutoff)
    elif time_owner:
        label = schema.label_named(time_owner)
        require_property(db, f"(x:{quote(label)})", label, time_property)
        has_label = data.graph.has_any_label([label])
        texts = [text if has_label[node] else "" for node, text in enumerate(data.values(time_property))]
        timeline = Timeline.from_texts(f"{label}.{time_property}", texts, None, split.cutoff)
    return link_trial(data, goal, timeline, split)


def _check_label(schema: Schema, given: str | None, actual: str, reason: str) -> None:
    """Raise an error if the user's `label` option (`given`) is set and differs from the label `actual`.

    `reason` opens the message, and says what fixed that label, as in "The paths start at".
    """
    if given and schema.label_named(given) != actual:
        raise HetFSError(f"{reason} {quoted(actual)}, but label is {quoted(given)}. Leave out label.")


def _schema_with_terms(data: Dataset) -> Schema:
    """Return the data's schema plus the links to terms that its texts would give, without computing the terms."""
    schema = data.graph.schema()
    text_labels = {label for label, _ in data.settings.content}
    links = {(labels, HAS_TERM, (TERM,)) for labels in data.graph.label_sets if text_labels & set(labels)}
    return Schema({**schema.labels, TERM: 0}, schema.links | links) if links else schema


def _link_goal(schema: Schema, kind: str, paths: Sequence[str], label: str | None) -> LinkGoal:
    """Work out between which two labels `evaluate links` predicts links of the relationship type `kind`.

    They are the labels at the ends of `paths`, which that type has to join directly or through a shared neighbour. With
    no paths, they are the type's own start and end labels, turned so as to start at `label` if that is given.
    """
    if paths:
        label_pairs = {(path.start, path.end) for path in (parse(text, schema) for text in paths)}
    else:
        largest_first = sorted(
            ((start, end) for start, other_kind, end in schema.triples if other_kind == kind),
            key=lambda pair: -schema.labels[pair[0]] - schema.labels[pair[1]],
        )
        both_ways = [pair for start, end in largest_first for pair in ((start, end), (end, start))]
        if label:
            both_ways = [pair for pair in both_ways if pair[0] == schema.label_named(label)]
            if not both_ways:
                raise HetFSError(f"label is {quoted(label)}, but no such node has {printable(kind)}. Name another.")
        label_pairs = set(both_ways[:1])
    if len(label_pairs) != 1:
        raise HetFSError(f"Give paths that all lead from one label of {printable(kind)} to one label.")
    ((start, end),) = label_pairs
    _check_label(schema, label, start, "The paths start at")
    beside_start = {step.labels[0] for step in schema.steps_from(start) if step.type == kind}
    beside_end = {step.labels[0] for step in schema.steps_from(end) if step.type == kind}
    if end not in beside_start and not beside_start & beside_end:
        raise HetFSError(
            f"The paths lead from {printable(start)} to {printable(end)}, but {printable(kind)} joins these neither "
            "directly nor through a shared neighbour. Name another type, or other paths."
        )
    return LinkGoal(kind, start, end, direct=end in beside_start)


def link_trial(data: Dataset, goal: LinkGoal, timeline: Timeline | None, split: SplitOptions) -> Trial:
    """Hold out links as a test task, and pair that with a validation task that is built on demand.

    `goal` says which links to predict. With a `timeline` of their times the latest are held out, and else random ones.
    If the user gave `split.pairs`, those pairs are the test. Validation holds out more of the training graph.
    """
    near_negatives = split.negatives == "two-hop"

    def training_part(whole: Dataset, times: Timeline | None, stream: int) -> Dataset:
        """Return the data set `whole` without the held-out relationships: random ones, or the latest by `times`.

        `stream` selects an independent sequence of random numbers.
        """
        random, whole_nodes = split.random(stream), not goal.direct
        if split.latest:
            return hold_out_latest(whole, goal.kind, goal.start, split.latest, times, random, whole_nodes=whole_nodes)
        return hold_out(whole, goal.kind, split.test, times, random, whole_nodes=whole_nodes)

    if split.pairs is None:
        train = training_part(data, timeline, _TEST_SPLIT)
        test = held_out_task(goal, data, train, near_negatives, split.k, split.random(_TEST_PAIRS))
    else:
        sources, targets, positive = read_pairs(split.pairs, data, goal)
        train = training_part(data, timeline, _TEST_SPLIT) if timeline else data
        if goal.direct:  # a pair that is to be predicted must not be in the graph
            in_test = pair_matrix(np.append(sources, targets), np.append(targets, sources), len(data))
            edges = train.graph.relations[goal.kind]
            train = train.without({goal.kind: in_test[edges.start, edges.end] > 0})
        elif not timeline and goal.linked_pairs(data)[sources, targets][positive].mean() > 0.5:
            warn("Most positive pairs are in the graph already. Cut it off before them, as with --time Paper.year.")
        test = labelled_task(goal, train, sources, targets, positive, split.k, split.random(_TEST_PAIRS))

    def validation() -> LinkTask:
        """Build the validation task by holding out more links from the test's training graph.

        It holds out the fraction `split.test`, even if the test was split at a cutoff time.
        """
        smaller = training_part(train, timeline and replace(timeline, cutoff=None), _VALIDATION_SPLIT)
        return held_out_task(goal, train, smaller, near_negatives, split.k, split.random(_VALIDATION_PAIRS))

    return Trial(test, validation)


def class_trial(data: Dataset, label: str, classes: Ints, split: SplitOptions, *, clustering: bool = False) -> Trial:
    """Split the nodes that have a class at random into training and test nodes, for classifying or clustering.

    `classes` has each node's class, or -1 for none. Return the test task with its validation task.
    """
    voters, test_nodes = split_nodes(classes, split.test, split.random(_TEST_SPLIT))
    return with_class_validation(ClassTask(label, data, classes, voters, test_nodes, split.k, clustering, split.seed))


def with_class_validation(test: ClassTask) -> Trial:
    """Pair a classification test with a validation task that never sees the test nodes' classes.

    In the validation task, each training node's class is predicted from those of the other training nodes.
    """
    voter_classes = np.full(len(test.classes), -1)
    voter_classes[test.voters] = test.classes[test.voters]
    return Trial(test, lambda: replace(test, classes=voter_classes, test_nodes=test.voters))
