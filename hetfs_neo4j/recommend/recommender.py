"""The base class of the served graphs, until they call `verbs.similar.similar_rows`."""

from typing import TYPE_CHECKING, Any

from ..search.sources import Sources


class Recommender:
    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def _ranking(self, node: object, question: Any, why: bool) -> Any:
        return self._rank(Sources.of(node), question, why)
