"""Finding the full-text and vector indexes that `search` can use, whether they are the user's or ours."""

from dataclasses import dataclass
from typing import Any

from ...model.settings import Settings
from ...model.vector_source import VectorSource
from ..connection import Connection, Forbidden, Row
from ..format import PROPERTY_PREFIX, vector_property

SHOW_SEARCH_INDEXES = """SHOW INDEXES YIELD name, type, entityType, labelsOrTypes, properties, state, options
    WHERE entityType = 'NODE' AND type IN ['FULLTEXT', 'VECTOR']"""

# Lucene's analyzers that stem a language's words, by the language's code.
_ANALYZERS = {
    "ar": "arabic", "bg": "bulgarian", "ca": "catalan", "cs": "czech", "da": "danish", "de": "german", "el": "greek",
    "en": "english", "es": "spanish", "fa": "persian", "fi": "finnish", "fr": "french", "ga": "irish",
    "gl": "galician", "hi": "hindi", "hu": "hungarian", "hy": "armenian", "id": "indonesian", "it": "italian",
    "ja": "cjk", "ko": "cjk", "lt": "lithuanian", "lv": "latvian", "nb": "norwegian", "nl": "dutch",
    "pt": "portuguese", "ro": "romanian", "ru": "russian", "sv": "swedish", "tr": "turkish", "zh": "cjk",
}  # fmt: skip
_UNFIT_ANALYZERS = ("keyword", "whitespace")  # with these, case and punctuation keep a word from matching


@dataclass(frozen=True)
class SearchIndexes:
    """What one label can be searched by, and the names of the indexes for that. A missing index is None.

    An index of the user's may cover further labels and properties.
    """

    texts: tuple[str, ...]  # the properties that hold text
    fulltext: str | None
    vectors: VectorSource | None
    vector_property: str | None
    vector: str | None
    dimensions: int | None
    similarity: str  # of the vector index: "cosine" or "euclidean"


def read_search_indexes(db: Connection, settings: Settings) -> dict[str, SearchIndexes]:
    """Return, for each label that has texts or vectors, the indexes that fit them."""
    try:
        return choose_indexes(db.read(SHOW_SEARCH_INDEXES), settings)
    except Forbidden:  # a role without SHOW INDEX
        return choose_indexes([], settings)


def choose_indexes(indexes: list[Row], settings: Settings) -> dict[str, SearchIndexes]:
    """Pick the fitting indexes for each label that has texts or vectors, from the rows of `SHOW_SEARCH_INDEXES`.

    Ours come first, and then the user's that cover the least besides.
    """
    usable = [index for index in indexes if index["state"] != "FAILED"]
    usable.sort(
        key=lambda index: (not is_ours(index), len(index["labelsOrTypes"] + index["properties"]), index["name"])
    )
    chosen = {}
    for label in sorted({*settings.searched_texts, *settings.vector_sources}):
        texts, source = settings.searched_texts.get(label, ()), settings.vector_sources.get(label)
        name = vector_property(label, source) if source else None
        dimensions = source.dimensions if source else None
        on_label = [index for index in usable if label in index["labelsOrTypes"]]
        fulltext = next((index for index in on_label if _fits_texts(index, texts, settings)), None)
        vector = next((index for index in on_label if _fits_vectors(index, name, dimensions)), None)
        chosen[label] = SearchIndexes(
            texts,
            fulltext["name"] if fulltext else None,
            source,
            name,
            vector["name"] if vector else None,
            dimensions,
            str(_option(vector, "vector.similarity_function")).lower() if vector else "cosine",
        )
    return chosen


def analyzer_for(settings: Settings) -> str:
    """Return the name of the Lucene analyzer for the language of the texts."""
    return _ANALYZERS.get(settings.language or "en", "standard-no-stop-words")


def is_ours(index: Row) -> bool:
    """Tell whether HetFS created an index, which its name shows."""
    return bool(index["name"].startswith(PROPERTY_PREFIX))


def _fits_texts(index: Row, texts: tuple[str, ...], settings: Settings) -> bool:
    """Tell whether an index is a full-text index of all these properties. Ours also has to be of the right language."""
    if index["type"] != "FULLTEXT" or not texts or not set(texts) <= set(index["properties"]):
        return False
    analyzer = _option(index, "fulltext.analyzer")
    if is_ours(index):
        users_properties = {name for name in index["properties"] if not name.startswith(PROPERTY_PREFIX)}
        return analyzer == analyzer_for(settings) and users_properties <= set(texts)
    return analyzer not in _UNFIT_ANALYZERS


def _fits_vectors(index: Row, name: str | None, dimensions: int | None) -> bool:
    """Tell whether an index is a vector index of the property `name` that takes vectors of this length."""
    is_on_property = index["type"] == "VECTOR" and index["properties"][0] == name
    return is_on_property and _option(index, "vector.dimensions") in (None, dimensions)


def _option(index: Row, name: str) -> Any:
    """Return one of an index's settings, or None if it is not set."""
    return (index["options"] or {}).get("indexConfig", {}).get(name)
