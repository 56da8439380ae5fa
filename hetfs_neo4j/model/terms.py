"""The label and the relationship types that HetFS adds to a graph, and the word lists of each text property."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

TERM = "HetfsTerm"
TERM_ALIAS = "Term"  # as users write it
HAS_TERM = "HETFS_HAS_TERM"
TFIDF = "tfidf"

NEAR = "HETFS_NEAR"  # from a node to each of its nearest neighbours by vector
COSINE = "cosine"
NEIGHBOURS = 10  # per node
COSINE_TOLERANCE = 1e-5  # a stored cosine that is off by more shows that a vector has changed

OWN_TYPES = {HAS_TERM: TFIDF, NEAR: COSINE}  # each with the property that weighs it


@dataclass(frozen=True)
class Corpus:
    """One text property, and the word lists that were derived from it."""

    name: str
    documents: int
    stop_words: Sequence[str]
    synonyms: Mapping[str, str]
    skipped: str | None = None  # why nothing was derived
