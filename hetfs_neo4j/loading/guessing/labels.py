"""Choosing the labels of a table's rows and links, and recognising columns of titles, kinds and genres."""

from collections import Counter
from collections.abc import Sequence

from . import words
from .column import ColumnProfile

GENERIC_LABEL = "Entity"  # for nodes of no known kind, so that a graph's table of nodes and its table of edges agree
_GENRES = {
    *("action", "adventure", "animation", "comedy", "crime", "documentary", "drama", "fantasy", "fiction", "horror"),
    *("mystery", "romance", "thriller", "rock", "pop", "jazz", "metal", "folk"),
}
_TYPICAL_COLUMNS = {
    "Book": {"isbn", "author", "publisher", "page"},
    "Paper": {"abstract", "doi", "venue", "journal", "author", "authorship", "keyword", "cited"},
    "Song": {"artist", "album", "singer", "lyric", "tempo"},
    "Product": {"brand", "price", "sku", "manufacturer"},
    "Game": {"developer", "platform", "publisher", "player"},
    "Movie": {"director", "cast", "actor", "imdb", "runtime", "plot", "genre"},
    "Recipe": {"ingredient", "cuisine"},
}
_VENUE_COLUMNS = (["source", "title"], ["publication", "title"], ["container", "title"], ["booktitle"])
_VAGUE_FILE_NAMES = {
    *("data", "dataset", "table", "export", "file", "sheet"),
    *("test", "train", "sample", "output", "result", "list"),
}


def _camel_case_label(label_words: Sequence[str]) -> str:
    """Join words into a label such as `RecordLabel`. Return "Item" if that would be empty or a reserved name."""
    label = "".join(word.title() for word in label_words)
    return label if label and not label.lower().startswith("hetfs") else "Item"


def _topic_besides_title(column: ColumnProfile) -> list[str]:
    """List the words of a column's name that say whose title or name it holds: `["movie"]` for `movie_title`."""
    return [word for word in column.topic if word not in words.TITLES]


def is_title(column: ColumnProfile) -> bool:
    """Return whether the column seems to hold the title or name of the row's own thing."""
    if column.kind not in ("text", "prose") or column.is_id:
        return False
    last_word = column.words[-1]
    topic = _topic_besides_title(column)
    if last_word not in words.TITLES:
        return len(column.words) == 1 and last_word in words.WORKS
    if is_venue(column) and column.distinct_ratio < 0.9:
        return False
    if last_word == "label":
        return not topic and column.distinct_ratio >= 0.9
    if not topic or topic[-1] in words.WORKS:
        return True
    return column.distinct_ratio >= 0.9 and (last_word == "title" or topic[-1] not in words.NOUNS)


def title_sort_key(column: ColumnProfile) -> tuple[bool, bool, bool]:
    """Return a sort key that is lowest for the column most likely to hold the rows' titles.

    It prefers varied values, then a name that is not about something else (as `author_name` is), then "title" to
    "name".
    """
    topic = _topic_besides_title(column)
    return column.distinct_ratio < 0.3, bool(topic) and topic[-1] not in words.WORKS, column.words[-1] != "title"


def is_venue(column: ColumnProfile) -> bool:
    """Return whether the column has a name that bibliographic exports use for the journal or conference."""
    return column.words in _VENUE_COLUMNS or column.words[-3:] == ["source", "display", "name"]


def holds_node_kinds(column: ColumnProfile) -> bool:
    """Return whether the column sorts the rows into a few kinds, as `kind` or `type` does, that could be labels."""
    is_named_so = column.words[-1] in words.KINDS or (column.words == ["label"] and column.distinct_ratio < 0.5)
    has_repeats = column.distinct_ratio < 1 or column.sample_size < 5
    return is_named_so and column.kind == "text" and len(column.texts) <= 50 and has_repeats


def holds_genres(column: ColumnProfile) -> bool:
    """Return whether at least a quarter of the column's items name a common genre of film or music."""
    return are_genres(column.rows_per_item)


def are_genres(names: Counter[str]) -> bool:
    """Return whether at least a quarter of the counted names hold a common genre of film or music."""
    genre_mentions = sum(
        count for name, count in names.items() if not _GENRES.isdisjoint(map(words.singular, words.split_name(name)))
    )
    return genre_mentions > 0 and genre_mentions >= 0.25 * names.total()


def label_for_rows(key: ColumnProfile, columns: Sequence[ColumnProfile], file_stem: str) -> str:
    """Choose the label of the rows' own nodes, from the names of the key, the title, the file and the other columns."""
    if key.noun in words.NOUNS:
        return words.NOUNS[key.noun]
    # A column of a few recurring values names something that the rows share, even if it is called `course` or `show`.
    titles = [column for column in columns if is_title(column) and column.distinct_ratio > 0.5 * key.distinct_ratio]
    works_in_titles = [word for column in titles for word in column.topic if word in words.WORKS]
    if works_in_titles:
        return words.NOUNS[works_in_titles[0]]
    file_words = [words.singular(word) for word in words.split_name(file_stem) if not word.isdigit()]
    linked_labels = {words.NOUNS.get(column.noun) for column in columns if column not in titles and not column.is_id}
    file_words = [word for word in file_words if word not in words.NOUNS or words.NOUNS[word] not in linked_labels]
    if {"node", "entity", "vertex", "vertice"} & {*file_words, *key.topic} and "title" not in key.words:
        return GENERIC_LABEL
    works_in_file_name = [word for word in file_words if word in words.WORKS]
    if works_in_file_name:
        return words.NOUNS[works_in_file_name[0]]
    if file_words and file_words[0] in words.NOUNS:
        return words.NOUNS[file_words[0]]
    if any(column.noun == "reference" and column.holds_lists for column in columns):
        return "Paper"
    header_words = {words.singular(word) for column in columns for word in column.words}
    likeliest = max(_TYPICAL_COLUMNS, key=lambda label: len(_TYPICAL_COLUMNS[label] & header_words))
    if _TYPICAL_COLUMNS[likeliest] & header_words:
        return likeliest
    if key_topic := [word for word in _topic_besides_title(key) if len(word) > 1]:
        return _camel_case_label(key_topic)
    if key.is_id and any(column.words in (["label"], ["kind"]) for column in columns):
        return GENERIC_LABEL
    if len(file_words) == 1 and file_words[0] not in _VAGUE_FILE_NAMES and len(file_words[0]) > 2:
        return _camel_case_label(file_words)
    return GENERIC_LABEL if key.is_id and len(columns) <= 4 else "Item"


def label_for_edge_ends(start: ColumnProfile, end: ColumnProfile) -> str:
    """Choose the one label for both ends of an edge list, from the names of the two columns."""
    if start.noun in words.NOUNS and start.noun != "subject":
        return words.NOUNS[start.noun]
    if start.topic == end.topic and start.topic not in ([], ["node"]):
        return _camel_case_label(start.topic)
    return GENERIC_LABEL


def label_for_link(column: ColumnProfile) -> str:
    """Choose the label for the nodes that a column's values become, such as Actor for `cast`."""
    field = column.key_field or ""
    if (field_noun := words.known_noun(field)) in words.NOUNS and column.noun in ("", "item"):
        return words.NOUNS[field_noun]  # as for `details` whose objects have a `productID`
    if column.noun in words.NOUNS:
        return words.NOUNS[column.noun]
    if is_venue(column) or field == "source.display_name":
        return "Venue"
    return "Genre" if holds_genres(column) else _camel_case_label(column.topic)
