"""The table of stop words and synonyms that `terms` returns when it is given no node."""

import logging
from collections.abc import Sequence

import pandas as pd

from ..model.settings import Settings
from ..model.terms import Corpus
from ..support.text import printable

log = logging.getLogger(__name__)


def word_lists(corpora: Sequence[Corpus], settings: Settings) -> pd.DataFrame:
    """Return a table of stop words and synonyms: the user's own, then those learnt from each text property."""
    rows: list[tuple[str, str, str, str | None]] = [
        ("(yours)", "stop word", word, None) for word in settings.stop_words
    ]
    rows += [("(yours)", "synonym", word, other) for word, other in settings.synonyms.items()]
    for corpus in corpora:
        rows += [(corpus.name, "stop word", word, None) for word in corpus.stop_words]
        rows += [(corpus.name, "synonym", word, other) for word, other in sorted(corpus.synonyms.items())]
        if corpus.skipped:
            log.warning("%s", printable(f"{corpus.name} has no lists of its own, because {corpus.skipped}."))
    return pd.DataFrame(rows, columns=["corpus", "list", "word", "becomes"])
