"""`HetFSRetriever`: `search` as a retriever for the library neo4j-graphrag."""

from collections.abc import Callable, Mapping
from typing import Any

import neo4j

from .engines.base import Engine
from .engines.cypher.text_search import read_texts
from .engines.live import LiveGraph
from .errors import HetFSError
from .jobs.connect import connect
from .search.by_text.indexes import search_indexes
from .search.by_text.ranking import rank_by_text
from .search.by_text.request import QueryEmbedder, SearchRequest
from .support.deadline import time_limit
from .support.text import missing_extra

try:
    from neo4j_graphrag.retrievers.base import Retriever
    from neo4j_graphrag.types import RawSearchResult, RetrieverResultItem
except ImportError:
    raise ImportError(missing_extra("HetFSRetriever needs neo4j-graphrag", "graphrag")) from None

__all__ = ["HetFSRetriever"]


class HetFSRetriever(Retriever):
    """A neo4j-graphrag retriever that matches a question by words and meaning, and then follows the graph.

    The database has to be prepared first, as with `hetfs prepare --text Chunk.text --embedding Chunk.embedding`.

    Args:
        driver: A `neo4j.Driver`, which is left open.
        embedder: The embedder that made the nodes' vectors. It is not needed if `prepare` knows their model, or to
            match by words alone.
        neo4j_database: The database. By default it is NEO4J_DATABASE, or else the server's default.
        result_formatter: A function that makes a `RetrieverResultItem` of a record, which has the fields text, label,
            key, name, score, why and elementId.
        **options: Defaults for the keyword arguments of `HetFS.search`, such as `label`, `paths`, `where` and `why`.

    Example:
        >>> retriever = HetFSRetriever(driver, embedder)  # doctest: +SKIP
        >>> GraphRAG(retriever, llm).search("Who discovered radium?", retriever_config={"top_k": 3})  # doctest: +SKIP
    """

    VERIFY_NEO4J_VERSION = False  # connecting checks it

    def __init__(
        self,
        driver: neo4j.Driver,
        embedder: QueryEmbedder | None = None,
        *,
        neo4j_database: str | None = None,
        result_formatter: Callable[[neo4j.Record], RetrieverResultItem] | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(driver, neo4j.Driver):
            raise HetFSError(f"driver has to be a neo4j.Driver, not a {type(driver).__name__}.")
        _search_request("any text", None, 1, embedder, options)  # so that a wrong option is refused at once
        self._db = connect(None, None, neo4j_database, driver)
        self._graph = LiveGraph(self._db)
        super().__init__(driver, neo4j_database)
        self.embedder = embedder
        self.result_formatter = result_formatter
        self._options = options

    def get_search_results(
        self, query_text: str | None = None, query_vector: list[float] | None = None, top_k: int = 5, **options: Any
    ) -> RawSearchResult:
        """Find the nodes that best fit a question, with their texts.

        A node that holds no text, such as an entity, comes with its name and the texts of the matches that led to it.

        Args:
            query_text: The question, in plain words.
            query_vector: The question's vector. If it is given, the embedder is not called.
            top_k: The most nodes to return.
            **options: Keyword arguments of `HetFS.search`, which override those given to the constructor.

        Returns:
            One record per node, best first. `search` formats them as items whose content is the text.
        """
        embedder = self.embedder if query_vector is None else None
        request = _search_request(query_text, query_vector, top_k, embedder, self._options | options)
        with time_limit(request.timeout):
            return RawSearchResult(records=self._graph.answer(lambda engine: self._retrieve(engine, request)))

    def _retrieve(self, engine: Engine, request: SearchRequest) -> list[neo4j.Record]:
        """Run a search on an engine, and return a record for each result, with its text."""
        results = rank_by_text(self._db, engine, request)
        properties = {label: indexes.texts for label, indexes in search_indexes(self._db, engine.catalog).items()}
        texts = read_texts(self._db, properties, [node for hit, _, evidence in results for node in (hit.id, *evidence)])
        records = []
        for hit, why, evidence in results:
            text = texts.get(hit.id)
            if text is None:
                text = "\n".join([f"{hit.label}: {hit.name}", *(texts[node] for node in evidence if node in texts)])
            fields = {"text": text, "label": hit.label, "key": hit.key, "name": hit.name, "score": hit.score}
            fields |= {"why": why, "elementId": hit.id}
            records.append(neo4j.Record(fields))  # type: ignore[no-untyped-call]
        return records

    def default_record_formatter(self, record: neo4j.Record) -> RetrieverResultItem:
        """Return an item whose content is a record's text, and whose metadata holds the record's other fields."""
        metadata = dict(record)
        return RetrieverResultItem(content=metadata.pop("text"), metadata=metadata)


def _search_request(
    text: str | None, vector: list[float] | None, top_k: int, embedder: QueryEmbedder | None, options: Mapping[str, Any]
) -> SearchRequest:
    """Check a retriever's arguments, and return them as the request of a search."""
    for name, instead in (("k", "top_k"), ("vector", "query_vector")):
        if name in options:
            raise HetFSError(f"A retriever's search takes {instead}, not {name}.")
    others = {name: value for name, value in options.items() if name != "paths"}
    return SearchRequest(text, options.get("paths"), embedder, {**others, "k": top_k, "vector": vector})
