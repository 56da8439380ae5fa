"""`classify` and `cluster`: a class or a group for the nodes of a label."""

import logging
from collections.abc import Callable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import HetFSError
from ..model.checks import boolean, required_text
from ..model.option_types import Paths
from ..model.options import GROUP_SEED, GROUPS, MAP_SIZE
from ..model.settings import dotted
from ..search.question import Question
from ..support.deadline import run_with_deadline
from .base import Queryable

if TYPE_CHECKING:
    from ..engines.memory.engine import MemoryEngine
    from ..groups.tables import NodeTable

log = logging.getLogger(__name__)


class LabelQuestion(Question):
    """The checked arguments of a question about all nodes of a label, and about the property `name` if it is given."""

    def __init__(self, label: str, name: str | None, paths: Paths, seed: object, limits: Mapping[str, Any]) -> None:
        """Check the paths, the seed, and the options `timeout` and `max_age` in `limits`."""
        super().__init__(paths, limits)
        self.label, self.name = required_text("label", label), name
        self.seed = GROUP_SEED.check(GROUP_SEED.default if seed is None else seed)

    @property
    def properties(self) -> list[str]:
        """Return the node properties that a snapshot has to include: the one that holds the classes, if any."""
        return [self.name] if self.name else []


class GroupVerbs(Queryable):
    """The methods that give each node of a label a class or a group."""

    def classify(
        self,
        target: str,
        paths: Paths = None,
        *,
        why: bool = False,
        seed: int = 0,
        output: str | PathLike[str] | None = None,
        write: str | None = None,
        timeout: float | None = None,
        max_age: float | None = None,
    ) -> pd.DataFrame:
        """Predict a property for the nodes that lack it, from the nodes that have it.

        Args:
            target: The label and the property, as "Paper.topic". Its values are text, numbers or booleans. A snapshot
                has to carry it.
            paths: One meta-path from that label, a list, or a mapping to weights. By default they are those of `auto`.
                Each weight is multiplied by how well the path tells the known values.
            why: Add a column that names known nodes with the same value, and what connects the node to them.
            seed: The seed of the random choices.
            output: A .csv or .parquet file to write the rows to as well.
            write: A property in which to store the values, on a live graph. They replace those that were written
                there before, and never a value of your own. `clean` removes them.
            timeout: The seconds after which to give up.
            max_age: Accept a kept snapshot of up to so many seconds, even after a change.

        Returns:
            A DataFrame of label, key, name, value and confidence, with a row for each node that lacks the property,
            the most confident first. A node that no known node reaches has no value. Its `attrs` hold the
            cross-validated `accuracy`, the number of nodes that are `unreached`, and the weights of the `paths`.

        Example:
            >>> import pandas as pd
            >>> known = {"Alien": "adults", "Heat": "adults", "Toy Story": "children", "Finding Nemo": "children"}
            >>> _ = graph.load(pd.DataFrame(known.items(), columns=["title", "audience"]), node="Movie=title")
            >>> graph.classify("Movie.audience").set_index("name")["value"][["Aliens", "Toy Story 2"]].tolist()
            ['adults', 'children']
        """
        from ..groups.classification import classify_label, describe_classification
        from ..groups.known_values import read_known_values
        from ..groups.path_vectors import label_vectors

        ((label, name),) = dotted("target", required_text("target", target), "Paper.topic")
        question = LabelQuestion(label, name, paths, seed, {"timeout": timeout, "max_age": max_age})
        why = boolean("why", why)

        def classify_on(engine: "MemoryEngine", label: str) -> "NodeTable":
            """Classify the nodes of a label on an in-memory engine, and log how far to trust the result."""
            known = read_known_values(engine.index, label, name)
            vectors = label_vectors(engine.index, label, question.paths)
            table = classify_label(engine, label, known, vectors, question.seed, why)
            log.info("%s", describe_classification(table.rows.attrs, len(table.rows)))
            return table

        return self._node_table(question, classify_on, output, write)

    def cluster(
        self,
        label: str,
        paths: Paths = None,
        *,
        groups: int | None = None,
        why: bool = False,
        seed: int = 0,
        output: str | PathLike[str] | None = None,
        write: str | None = None,
        timeout: float | None = None,
        max_age: float | None = None,
    ) -> pd.DataFrame:
        """Divide the nodes of a label into groups of similar ones, and describe each group.

        Args:
            label: The label.
            paths: One meta-path from that label, a list, or a mapping to weights. By default they are those of `auto`.
            groups: How many groups to make. By default their number is chosen from the graph.
            why: Add a column that names those of the node's neighbours that are characteristic of its group.
            seed: The seed of the random choices.
            output: A .csv or .parquet file to write the rows to as well.
            write: A property in which to store the groups' numbers, as for `classify`.
            timeout: The seconds after which to give up.
            max_age: Accept a kept snapshot of up to so many seconds, even after a change.

        Returns:
            A DataFrame of label, key, name and group, with a row for each node. Group 1 is the largest, and a node
            that the paths join to no other has none. `attrs["groups"]` lists each group's `size`, typical `members`,
            and the `neighbours` and `terms` that set it apart.

        Example:
            >>> films = graph.cluster("Movie", groups=4)
            >>> len(films), sorted(set(films["group"].tolist()))
            (200, [1, 2, 3, 4])
        """
        from ..groups.grouping import cluster_label, describe_grouping
        from ..groups.path_vectors import label_vectors

        question = LabelQuestion(label, None, paths, seed, {"timeout": timeout, "max_age": max_age})
        group_count, why = None if groups is None else GROUPS.check(groups), boolean("why", why)

        def cluster_on(engine: "MemoryEngine", label: str) -> "NodeTable":
            """Group the nodes of a label on an in-memory engine, and log a summary."""
            vectors = label_vectors(engine.index, label, question.paths)
            table = cluster_label(engine, label, vectors, group_count, question.seed, why)
            log.info("%s", describe_grouping(table.rows.attrs, len(table.rows)))
            return table

        return self._node_table(question, cluster_on, output, write)

    def _node_table(
        self,
        question: LabelQuestion,
        work: Callable[["MemoryEngine", str], "NodeTable"],
        output: object,
        write: object,
    ) -> pd.DataFrame:
        """Call `work` with an in-memory engine and the question's label, and return the rows that it gives.

        They are also saved in the file `output`, and stored as the property `write`, where those are given.
        """
        from ..groups.tables import output_file, save_table
        from ..jobs.write_values import write_values

        path = None if output is None else output_file(output)
        if write is not None and self._db is None:
            raise HetFSError("A snapshot has no database to write to. Leave out write, or ask the live graph.")
        if write is not None and question.max_age is not None:
            raise HetFSError("write always reads the graph as it is now. Leave out max_age, or write.")

        def compute(engine: "MemoryEngine", label: str) -> "NodeTable":
            """Compute the table, and save it if a file was named."""
            table = run_with_deadline(lambda: work(engine, label))
            if path:
                save_table(table.rows, path)
            return table

        with self._limits(question):
            if self._db is not None and write is not None:
                return write_values(self._db, write, lambda: engine_and_label(self, question), compute)
            return compute(*engine_and_label(self, question)).rows


def engine_and_label(graph: Queryable, question: LabelQuestion) -> tuple["MemoryEngine", str]:
    """Return an in-memory engine for a question about a label, and that label as the graph spells it."""
    engine = graph._memory_engine(question)  # noqa: SLF001
    return engine, engine.catalog.schema.label_named(question.label)


def map_of_label(
    graph: Queryable,
    label: str,
    name: str | None = None,
    paths: Paths = None,
    *,
    groups: int | None = None,
    size: int = MAP_SIZE.default,
    seed: int = 0,
    max_age: float | None = None,
) -> dict[str, Any]:
    """Return the explorer's map of up to `size` nodes of a label, coloured by the property `name` or else by group."""
    from ..groups.known_values import read_known_values
    from ..groups.label_map import label_map
    from ..groups.path_vectors import label_vectors

    if name and groups:
        raise HetFSError("A map is coloured by a property or by groups. Leave out one of them.")
    question = LabelQuestion(label, name, paths, seed, {"max_age": max_age})
    engine, label = engine_and_label(graph, question)
    known = read_known_values(engine.index, label, name) if name else None
    vectors = label_vectors(engine.index, label, question.paths)
    return label_map(engine, label, vectors, known, groups, size, question.seed) | {"property": name}
