"""What the search layer asks of an engine."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from ..model.nodes import Hit, Node
from ..model.plan import Plan, Route
from ..model.schema import Catalog


class Engine(Protocol):
    @property
    def catalog(self) -> Catalog: ...

    def lookup(self, text: str, labels: Sequence[str]) -> list[Node]:
        """The nodes with any of the labels whose key is the text, or else those whose name is."""

    def directory(self, labels: Sequence[str]) -> Iterable[Node]:
        """Every node with any of the labels."""

    def properties(self, nodes: Sequence[Node]) -> list[dict[str, Any]]:
        """What the engine knows of each node's own properties."""

    def rank(self, sources: Sequence[Node], plan: Plan) -> list[Hit]:
        """The best nodes by their mean score from the sources, in the fixed order."""

    def rank_by_key(self, key: str, plan: Plan) -> list[Hit]:
        """A short cut for `rank` from the one node with this key. Empty wherever it does not apply."""

    def sums(self, a: Node, b: Node, plan: Plan) -> list[tuple[float, float, float]]:
        """Per route, the unscaled tour sums from a to b, from a to a, and from b to b.

        The last two matter only to a plan that normalises.
        """

    def reach(self, sources: Sequence[Node], route: Route) -> int:
        """How many of the route's steps some walk from the sources can take."""

    def named_by_keys(self, sources: Sequence[Node], label: str) -> bool:
        """Whether the sources' keys lead to them and to no other node of the label."""
