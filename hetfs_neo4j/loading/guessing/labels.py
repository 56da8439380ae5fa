"""The labels that a table's rows and links get."""

from collections.abc import Sequence

from . import words
from .columns import Column

ANY = "Entity"  # for nodes of no known kind, so that a graph's table of nodes and its table of edges agree
_GENRES = {
    *("action", "adventure", "animation", "comedy", "crime", "documentary", "drama", "fantasy", "fiction", "horror"),
    *("mystery", "romance", "thriller", "rock", "pop", "jazz", "metal", "folk"),
}
_HINTS = {
    "Book": {"isbn", "author", "publisher", "page"},
    "Paper": {"abstract", "doi", "venue", "journal", "author", "keyword", "cited"},
    "Song": {"artist", "album", "singer", "lyric", "tempo"},
    "Product": {"brand", "price", "sku", "manufacturer"},
    "Game": {"developer", "platform", "publisher", "player"},
    "Movie": {"director", "cast", "actor", "imdb", "runtime", "plot", "genre"},
}
_VAGUE = {"data", "dataset", "table", "export", "file", "sheet", "test", "train", "sample", "output", "result", "list"}


def spelled(parts: Sequence[str]) -> str:
    label = "".join(part.title() for part in parts)
    return label if label and not label.lower().startswith("hetfs") else "Item"


def is_title(column: Column) -> bool:
    if column.kind not in ("text", "prose") or column.is_id:
        return False
    last, about = column.words[-1], [word for word in column.stem if word not in words.TITLES]
    if last not in words.TITLES:
        return len(column.words) == 1 and last in words.WORKS
    if last == "label":
        return not about and column.variety >= 0.9
    if not about or about[-1] in words.WORKS:
        return True
    return column.variety >= 0.9 and (last == "title" or about[-1] not in words.NOUNS)


def title_standing(column: Column) -> tuple[bool, bool, bool]:
    """Lower is better."""
    about = [word for word in column.stem if word not in words.TITLES]
    return column.variety < 0.3, bool(about) and about[-1] not in words.WORKS, column.words[-1] != "title"


def is_venue(column: Column) -> bool:
    return column.words in (["source", "title"], ["publication", "title"], ["booktitle"])


def holds_kinds(column: Column) -> bool:
    named = column.words[-1] in words.KINDS or (column.words == ["label"] and column.variety < 0.5)
    return named and column.kind == "text" and len(column.texts) <= 50 and (column.variety < 1 or column.rows < 5)


def of_rows(key: Column, columns: Sequence[Column], file: str) -> str:
    in_file = [words.singular(word) for word in words.words(file) if not word.isdigit()]
    in_titles = [word for column in columns if is_title(column) for word in column.stem if word in words.WORKS]
    if key.noun in words.NOUNS or in_titles:
        return words.NOUNS[key.noun if key.noun in words.NOUNS else in_titles[0]]
    if {"node", "entity", "vertex", "vertice"} & {*in_file, *key.stem} and "title" not in key.words:
        return ANY
    if known := [word for word in in_file if word in words.WORKS] or [
        word for word in in_file[:1] if word in words.NOUNS
    ]:
        return words.NOUNS[known[0]]
    said = {words.singular(word) for column in columns for word in column.words}
    hinted = max(_HINTS, key=lambda label: len(_HINTS[label] & said))
    if _HINTS[hinted] & said:
        return hinted
    if about := [word for word in key.stem if word not in words.TITLES and len(word) > 1]:
        return spelled(about)
    if key.is_id and any(column.words == ["label"] or column.words == ["kind"] for column in columns):
        return ANY
    if len(in_file) == 1 and in_file[0] not in _VAGUE and len(in_file[0]) > 2:
        return spelled(in_file)
    return ANY if key.is_id and len(columns) <= 4 else "Item"


def of_peers(start: Column, end: Column) -> str:
    if start.noun in words.NOUNS and start.noun != "subject":
        return words.NOUNS[start.noun]
    return spelled(start.stem) if start.stem == end.stem and start.stem not in ([], ["node"]) else ANY


def of_link(column: Column) -> str:
    if column.noun:
        return words.NOUNS[column.noun]
    if is_venue(column):
        return "Venue"
    return "Genre" if are_genres(column) else spelled(column.stem)


def are_genres(column: Column) -> bool:
    found = [count for item, count in column.shared.items() if _GENRES & {*map(words.singular, words.words(item))}]
    return sum(found) >= 0.25 * column.shared.total() > 0
