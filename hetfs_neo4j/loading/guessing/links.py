"""Which columns are worth making links of."""

from dataclasses import dataclass

from . import labels, words
from .columns import Column

_FEW = 20  # rows, which are too few to show how values are spread


@dataclass
class Link:
    label: str
    columns: list[Column]
    type: str | None = None


def links_among(columns: list[Column], own: str, remarks: dict[str, str], *, long: bool) -> list[Link]:
    """`long` is for a table with a row for each link. `remarks` gets the reason where a column comes close."""
    found: list[Link] = []
    for column in columns:
        if not _could_link(column, long):
            continue
        label = own if column.noun in words.PEERS else labels.of_link(column)
        if remark := _why_not(column, known=bool(column.noun) or label in words.NOUNS.values(), long=long):
            remarks[column.name] = remark
            continue
        alike = next((link for link in found if link.label == label), None)
        if not alike:
            found.append(Link(label, [column]))
        elif _say_the_same(first := alike.columns[0], column):
            kept, left = (column, first) if _is_better(column, first) else (first, column)
            alike.columns, remarks[left.name] = [kept], f"{kept.name} says the same"
        elif (first.verdict.mark, first.field) == (column.verdict.mark, column.field):
            alike.columns.append(column)
        else:
            found.append(Link(label, [column]))
    return [link for link in found if link.label != own or link.columns[0].noun in words.PEERS]


def _could_link(column: Column, long: bool) -> bool:
    if column.kind == "whole":
        return column.names_things and (bool(column.noun) or (column.is_id and bool(column.stem)) or long)
    if column.kind not in ("text", "prose", "list", "objects") and not (column.noun and column.is_list):
        return False
    if column.noun:
        return column.noun not in words.WORKS or long or column.variety < 0.5 or column.rows < _FEW
    if labels.is_venue(column):
        return True
    described = {*column.stem, *column.words[-1:]} & (words.TRAITS - {"name"})
    return bool(column.stem) and not described and (column.kind != "prose" or column.verdict.mark in ("|", ";", ","))


def _why_not(column: Column, *, known: bool, long: bool) -> str | None:
    shared = column.shared
    if not shared:
        return "its objects have no name or id" if column.kind == "objects" else "it holds no values"
    if sum(map(len, shared)) > 60 * len(shared):
        return "its values are too long for names"
    if _is_too_common(column, known=known, long=long):
        return "as a link it would join most rows to each other"
    recurring = sum(count for count in shared.values() if count > 1) / shared.total()
    if not known and not long and (recurring < 0.3 or column.filled < 0.05 * column.rows):
        return "few rows share a value"
    return None


def _is_too_common(column: Column, *, known: bool, long: bool) -> bool:
    """A column that is `known` to name things, or that is all a table has, gets the benefit of the doubt."""
    shares = [count / column.filled for count in column.shared.values()]
    if column.rows < _FEW:
        return (max(shares) > 0.6 and not known and not long) or (len(shares) == 1 and column.rows > 3)
    if known or long:
        dominated = max(shares) > 0.8 and (not column.is_list or len(shares) < 5)
        return dominated or (len(shares) <= 3 and not long)
    if column.is_list:
        return max(shares) > 0.6 or len(shares) <= 5
    return sum(share**2 for share in shares) > 0.1  # the chance that two rows have the same value


def _say_the_same(a: Column, b: Column) -> bool:
    """As a column of ids does beside one of names, and unlike `actor_1` and `actor_2`."""
    numbered = any(word.isdigit() for word in (*a.words, *b.words))
    return a.is_id != b.is_id or (a.stem == b.stem and not numbered)


def _is_better(a: Column, b: Column) -> bool:
    """Names make better keys than ids do, as results show them. But users share theirs."""
    return a.is_id != b.is_id and a.is_id == (a.noun in words.USERS)
