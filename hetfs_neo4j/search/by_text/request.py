"""The checked arguments of one call of `search`."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from ...errors import HetFSError
from ...model.filters import Condition
from ...model.option_types import Paths, weighted_paths
from ...model.options import VERB_OPTIONS, check_arguments
from ...support.text import quoted


class QueryEmbedder(Protocol):
    """An object that turns a text into a vector, such as an embedder of neo4j-graphrag or LangChain."""

    def embed_query(self, text: str, /) -> Sequence[float]:
        """Return the vector of a text."""


class SearchRequest:
    """The checked question and options of one search. It needs no graph to be built."""

    def __init__(self, text: object, paths: Paths, embedder: QueryEmbedder | None, options: Mapping[str, Any]) -> None:
        """Check the arguments of `search`. `options` holds all its other keyword arguments, and `k`."""
        if text is not None and not isinstance(text, str):
            raise HetFSError(
                f"text has to be a string, not the {type(text).__name__} {quoted(text)}. A vector goes in vector=."
            )
        values = check_arguments(options, VERB_OPTIONS["search"])
        self.text = (text or "").strip()
        self.vector: list[float] | None = values.get("vector")
        self.embedder = embedder
        self.paths = None if paths is None else weighted_paths(paths)
        self.k: int = values["k"]
        self.label: str | None = values.get("label")
        self.why: bool = values.get("why", False)
        self.where: tuple[Condition, ...] = values.get("where", ())
        self.exclude: list[object] = values.get("exclude", [])
        self.min_score: float = values.get("min_score", 0.0)
        self.timeout: float | None = values.get("timeout")
        if not self.text and self.vector is None:
            raise HetFSError("There is nothing to search for. Give a text, a vector or both.")
        if embedder is not None and not callable(getattr(embedder, "embed_query", None)):
            raise HetFSError(f"embedder needs a method embed_query(text), which a {type(embedder).__name__} lacks.")
        if embedder is not None and self.vector is not None:
            raise HetFSError("Give a vector, or an embedder that computes one from the text, but not both.")
