"""The label and relationship type of term nodes, and the word lists that are stored for each text property."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

TERM = "HetfsTerm"
TERM_ALIAS = "Term"  # as users write it
HAS_TERM = "HETFS_HAS_TERM"
TFIDF = "tfidf"


@dataclass(frozen=True)
class Corpus:
    """One text property, and the word lists that were derived from it."""

    name: str
    documents: int
    stop_words: Sequence[str]
    synonyms: Mapping[str, str]
    skipped: str | None = None  # why nothing was derived
