"""Decides which vector of the question, if any, may be compared with each label's vectors.

Vectors of two models mean nothing to each other, even if they have the same length.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...engines.cypher.text_search import TextSource
from ...errors import HetFSError, warn
from ...model.options import VECTOR
from ...support.text import listed, printable, quoted
from .request import SearchRequest

_SAME_MODEL_COSINE = 0.95  # two builds of one model, such as a quantised one, agree this well on a text
_HOW_TO_COMPARE = (
    "Give the question's vector (vector=, --vector) or an embedder=, or name the vectors' model with "
    "`hetfs prepare --embedding LABEL.PROPERTY --embed-model MODEL`."
)


def question_vectors(request: SearchRequest, sources: Sequence[TextSource]) -> list[tuple[TextSource, list[float]]]:
    """Return the sources to match by meaning, each with the question's vector from the model of its stored vectors.

    The text is embedded for the sources whose model is known. The others need the user's `vector` or `embedder`.
    """
    with_vectors = [source for source in sources if source.indexes.dimensions]
    if request.vector is not None or request.embedder is not None:
        return _pair_with_users_vector(request, with_vectors)
    if unknown := [source for source in with_vectors if _model_of(source) is None]:
        problem = f"The model that made {_describe(unknown)} is not known"
        if len(unknown) == len(with_vectors) and not any(source.indexes.texts for source in sources):
            raise HetFSError(f"{problem}, and there is no text to match words in. {_HOW_TO_COMPARE}")
        warn(f"{problem}, so those vectors are not used. {_HOW_TO_COMPARE}")
    return [(source, _embed(request.text, source)) for source in with_vectors if _model_of(source) is not None]


def _pair_with_users_vector(
    request: SearchRequest, sources: Sequence[TextSource]
) -> list[tuple[TextSource, list[float]]]:
    """Return the sources that the user's `vector`, or the vector from their `embedder`, is meant for, each with it.

    If it fits sources that may be of different models, it is taken to be for the one that holds the results. Raise an
    error if that does not settle it, or if it fits no source.
    """
    option = "vector" if request.embedder is None else "embedder"
    if not sources:
        raise HetFSError(
            f"The searched nodes have no vectors. Leave out {option}, or name their vectors with "
            "`hetfs prepare --embedding LABEL.PROPERTY`."
        )
    vector = VECTOR.check(request.vector if request.embedder is None else request.embedder.embed_query(request.text))
    fitting = [source for source in sources if source.indexes.dimensions == len(vector)]
    if not fitting:
        raise HetFSError(
            f"The {option} has {len(vector):,} dimensions, so it is not of the model that made {_describe(sources)}. "
            "Use that model."
        )
    if not _have_one_model(fitting):
        fitting = [source for source in fitting if source.ranked_as] or fitting
    if not _have_one_model(fitting):
        raise HetFSError(
            f"The {option} fits {_describe(fitting)}, which may be of different models. Choose one with label, or "
            "with a path that starts there."
        )
    if request.embedder is not None and _model_of(fitting[0]) is not None:
        _require_same_model(vector, request.text, fitting[0])
    return [(source, vector) for source in fitting]


def _have_one_model(sources: Sequence[TextSource]) -> bool:
    """Return whether the sources' vectors are sure to be of one model."""
    models = {_model_of(source) for source in sources}
    return len(sources) == 1 or (len(models) == 1 and None not in models)


def _require_same_model(vector: list[float], text: str, source: TextSource) -> None:
    """Raise an error unless an embedder's `vector` for a text is what the source's own model gives for that text."""
    expected = _embed(text, source)
    if np.dot(vector, expected) < _SAME_MODEL_COSINE * math.hypot(*vector) * math.hypot(*expected):
        raise HetFSError(
            f"The embedder is not the model {quoted(_model_of(source))}, which made {_describe([source])}. "
            "Leave out embedder, and that model embeds the text."
        )


def _model_of(source: TextSource) -> str | None:
    """Return the name of the model that made a source's vectors, or None if it is not known."""
    return source.indexes.vectors.model if source.indexes.vectors else None


def _embed(text: str, source: TextSource) -> list[float]:
    """Return a text's vector from the model that made a source's vectors."""
    from ...content.embedding import embedder_for

    assert source.indexes.vectors is not None
    return embedder_for(source.indexes.vectors).embed_query(text)


def _describe(sources: Sequence[TextSource]) -> str:
    """Name the sources' vectors for a message, as in "the vectors of Chunk (384 dimensions)"."""
    return "the vectors of " + listed(
        f"{printable(source.label)} ({source.indexes.dimensions:,} dimensions)" for source in sources
    )
