"""Derives a corpus's own stop words and synonyms with Word2Vec. docs/guides/content.md explains the rules."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from ..model.terms import Corpus
from .languages import stemmer

FEWEST_WORDS = 100_000
FEWEST_DOCUMENTS = 1_000
_MOST_WORDS = 3_000_000  # to train on; a larger corpus is thinned evenly
_FEWEST_USES = 10
_EVERYWHERE = 0.5  # the share of documents that makes any word a stop word
_WIDESPREAD = 0.05  # the share of documents that makes a bland word a stop word
_BLAND = 0.75  # a word is bland if its distance from the mean vector is within this quantile
_ALIKE = 0.7  # the least cosine between synonyms
_OUTGROWN = 0.25  # the share by which a corpus has to grow or shrink before its lists are derived again
_NAME_ENDINGS = "eisy"  # Clark and Clarke share a stem and their contexts, but are two people


def derive_word_lists(name: str, documents: list[list[str]], language: str, keep: Collection[str] = ()) -> Corpus:
    """Train Word2Vec on tokenised documents, and return the stop words and synonyms that it reveals.

    `name` is the text property's name. Words in `keep` stay out of both lists. If there is too little text, or gensim
    is missing, the lists are empty and the result says why.
    """
    documents = sorted(words for words in documents if words)  # so that the order of the nodes does not matter
    size = sum(map(len, documents))
    uses = Counter(word for words in documents for word in words)
    sample = documents[:: -(-size // _MOST_WORDS) or 1]
    learnable = sum(count >= _FEWEST_USES for count in Counter(word for words in sample for word in words).values())
    if size < FEWEST_WORDS or len(documents) < FEWEST_DOCUMENTS or learnable < 100:
        reason = f"{size:,} words in {len(documents):,} texts are too few for Word2Vec"
        return Corpus(name, len(documents), [], {}, reason)
    try:
        from gensim.models import Word2Vec
    except ImportError:
        return Corpus(name, len(documents), [], {}, "gensim is not installed")
    sample = [sample[at] for at in np.random.default_rng(1).permutation(len(sample))]
    # One worker and a fixed seed are what make it repeat exactly.
    model = Word2Vec(sample, vector_size=64, sg=1, window=5, min_count=_FEWEST_USES, epochs=5, workers=1, seed=1)
    stop_words = sorted(_derive_stop_words(model.wv, documents) - set(keep))
    return Corpus(name, len(documents), stop_words, _derive_synonyms(model.wv, uses, language, {*stop_words, *keep}))


def why_outgrown(corpus: Corpus, documents: list[list[str]]) -> str:
    """Say why the stored stop words and synonyms in `corpus` need deriving again, or return "" if not.

    They do when the number of texts, now `documents`, has changed by over a quarter, unless the lists were skipped
    before and there is still too little text.
    """
    count = sum(map(bool, documents))
    large = count >= FEWEST_DOCUMENTS and sum(map(len, documents)) >= FEWEST_WORDS
    if abs(count - corpus.documents) <= _OUTGROWN * corpus.documents or (corpus.skipped and not large):
        return ""
    return f"{corpus.name} has {count:,} texts, and its word lists are from when it had {corpus.documents:,}"


def _derive_stop_words(vectors: Any, documents: list[list[str]]) -> set[str]:
    """Return the words in at least half of the documents, and common words with an unspecific meaning.

    A word is unspecific if its vector in `vectors`, the trained Word2Vec vectors, lies near their mean.
    """
    spread = Counter(word for words in documents for word in set(words))
    counts = [vectors.get_vecattr(word, "count") for word in vectors.index_to_key]
    distance = np.linalg.norm(vectors.vectors - np.average(vectors.vectors, axis=0, weights=counts), axis=1)
    near = distance <= np.quantile(distance, _BLAND)
    return {
        word
        for word, bland in zip(vectors.index_to_key, near, strict=True)
        if spread[word] >= (_WIDESPREAD if bland else _EVERYWHERE) * len(documents)
    }


def _derive_synonyms(vectors: Any, uses: Counter[str], language: str, fixed: set[str]) -> dict[str, str]:
    """Map each word to the commonest word with the same stem, if their Word2Vec vectors are alike.

    `uses` counts each word's occurrences, and words in `fixed` are left alone. Similar vectors alone would join
    opposites, and a shared stem alone would join unrelated words.
    """
    stem = stemmer(language)
    families = defaultdict(list)
    for word in sorted(vectors.index_to_key, key=lambda word: (-uses[word], word)):
        if word not in fixed:
            families[stem(word)].append(word)
    return {
        word: head
        for head, *others in families.values()
        for word in others
        if vectors.similarity(word, head) >= _ALIKE and word.rstrip(_NAME_ENDINGS) != head.rstrip(_NAME_ENDINGS)
    }
