"""The verb that ranks nodes for a question in words: `search`."""

from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from ..errors import HetFSError
from ..model.option_types import Paths
from ..model.options import ResultFilters
from ..search.by_text.request import QueryEmbedder, SearchRequest
from ..search.tables import ranking_table
from .base import Queryable

NO_SEARCH_IN_SNAPSHOTS = (
    "search uses the indexes of Neo4j, which a snapshot does not have. Search the database itself, or look a node up "
    "by its name with find."
)


class SearchVerb(Queryable):
    """The method that ranks nodes by how well they fit a text or a vector."""

    def search(
        self,
        text: str | None = None,
        paths: Paths = None,
        k: int = 10,
        *,
        vector: Iterable[float] | None = None,
        label: str | None = None,
        why: bool = False,
        embedder: QueryEmbedder | None = None,
        timeout: float | None = None,
        **filters: Unpack[ResultFilters],
    ) -> pd.DataFrame:
        """Rank the nodes that fit a question, by their words, their meaning and their links to other matches.

        It searches the properties that `prepare` was given as `text`, `embed` or `embedding`. It uses Neo4j's indexes,
        so a snapshot refuses it.

        Args:
            text: The question, in plain words. No character in it has a special meaning.
            paths: The meta-paths to follow from the matches, such as "PA" from papers to their authors: one, a list,
                or a mapping to weights. By default they are the shortest that lead to the results' label.
            k: The most rows to return.
            vector: The question's vector, from the model that made the nodes' vectors. If `prepare` knows that model,
                the vector is computed from `text`.
            label: The label of the results. It need not hold text: "Author" ranks the authors of matching papers. By
                default it is each label that holds text.
            why: Add a column that names the words, the cosine and the linked matches that led to each result.
            embedder: In place of `vector`, an object whose method `embed_query(text)` computes it.
            timeout: The seconds after which to give up.
            **filters: `where`, `exclude` and `min_score`, as for `similar`. They apply to the results.

        Returns:
            A DataFrame of rank, label, key, name and score, best first. The best match by text alone scores 1, so
            scores compare the results of one question only.

        Example:
            >>> graph.search("a shark attacks swimmers", k=1)[["label", "name"]]
               label  name
            0  Movie  Jaws
        """
        from ..search.by_text.ranking import rank_by_text

        options = {"k": k, "vector": vector, "label": label, "why": why, "timeout": timeout, **filters}
        request, db = SearchRequest(text, paths, embedder, options), self._db
        if db is None:
            raise HetFSError(NO_SEARCH_IN_SNAPSHOTS)
        with self._time_limit(request.timeout):
            results = self._with_engine(lambda engine: rank_by_text(db, engine, request))
        reasons = [result.why for result in results] if request.why else None
        return ranking_table([result.hit for result in results], reasons, errors=False)
