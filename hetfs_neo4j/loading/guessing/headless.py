"""Names for the columns of a file with no header."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from . import words
from .columns import UNIQUE, Column
from .labels import are_genres


def column_names(columns: Sequence[Column], file: Path) -> list[str]:
    if len(columns) == 1:
        return ["name"]
    first, second, *rest = columns
    if len(rest) == 1 and _are_triples(first, second, rest[0]):
        return ["head", "relation", "tail"]
    if len(rest) == 1 and _are_triples(first, rest[0], second):
        return ["head", "tail", "relation"]
    keyed = first.variety == 1 and (second.kind != "whole" or len(columns) > 4) and first.overlap(second) < 0.1
    names = _of_things(columns) if keyed else _of_edges(columns, file)
    return [name if name and name not in names[:at] else f"column{at + 1}" for at, name in enumerate(names)]


def _are_triples(head: Column, relation: Column, tail: Column) -> bool:
    few = relation.variety <= 0.7 and len(relation.texts) <= max(len(head.texts), len(tail.texts)) + 1
    return relation.kind in ("text", "address") and few and (head.variety < 1 or tail.kind == head.kind)


def _of_things(columns: Sequence[Column]) -> list[str]:
    names = ["id" if columns[0].kind == "whole" or columns[0].holds_codes else "name"]
    for column in columns[1:]:
        is_name = column is columns[1] and column.variety >= UNIQUE
        names.append("" if column.kind != "text" else "name" if is_name else "genres" if are_genres(column) else "")
    return names


def _of_edges(columns: Sequence[Column], file: Path) -> list[str]:
    """The file's name may say what the ends are, as `user_movie.dat` does."""
    first, second, *rest = columns
    rated = bool(rest) and _are_ratings(rest[0])
    names = [word for word in map(words.singular, words.words(file.stem)) if word in words.NOUNS]
    if len(names) != 2:
        alike = first.kind == "whole" or first.overlap(second) >= 0.1
        names = ["source", "target"] if alike and not rated else ["user", _works_beside(file)]
    elif names[0] == names[1]:
        names = [f"{names[0]}1", f"{names[0]}2"]
    for column in rest:
        if column.kind == "date" or (column.kind == "whole" and min(column.numbers, default=0) > 1e8):
            names.append("time")
        elif column is rest[0] and column.kind in ("whole", "number"):
            names.append("rating" if rated and names[0] == "user" else "weight")
        else:
            names.append("")
    return names


def _are_ratings(column: Column) -> bool:
    return column.kind in ("whole", "number") and 2 < len(column.texts) <= 21 and max(column.numbers, default=0) <= 10


def _works_beside(file: Path) -> str:
    """What is rated in `ratings.dat`, if it lies beside `movies.dat`, so that the two get one label."""
    others = (other for other in islice(file.parent.glob("*"), 200) if other.suffix == file.suffix)
    found = {noun for other in others if (noun := words.singular(other.stem.lower())) in words.WORKS}
    return found.pop() if len(found) == 1 else "item"
