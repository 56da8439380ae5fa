"""Choosing what the other columns say about the relationship, in a table whose rows each join a pair of nodes."""

import re
from collections import defaultdict

from . import words
from .column import NEARLY_UNIQUE, ColumnProfile, as_number
from .profile import TableProfile
from .roles import ColumnRoles, LinkRole

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")


def choose_pair_columns(roles: ColumnRoles, profile: TableProfile, candidates: list[ColumnProfile]) -> None:
    """Pick from `candidates` the columns that give the first link in `roles` its condition, type, weight and time.

    If the rows are users and a column is named like a rating, the link also gets the relationship type RATED.
    """
    link = roles.links[0]
    ends = profile.column(roles.key[0]), profile.column(link.columns[0])
    others = [column for column in candidates if column.name not in roles.used_columns]
    link.link_if = next((column.name for column in others if _decides_the_link(column, ends, len(others))), None)
    if not link.type_from and roles.label in words.USERS.values():
        link.type_from = next((column.name for column in others if _holds_events(column, ends[1])), None)
    numeric = [
        column
        for column in others
        if column.kind in ("integer", "number") and column.numbers and not column.is_id and column.name != link.link_if
    ]
    named = [column for word in words.WEIGHTS for column in numeric if column.name_has([word])]
    unnamed = [  # the third column of an edge list, unless it is a time or describes the row's node
        column
        for column in numeric
        if len(candidates) - bool(link.type_from and link.label != roles.label) == 3
        and not column.name_has({*words.TIMES, *words.RANKS})
        and max(column.numbers) < 1e8
        and not ends[0].determines(column)
    ]
    link.weight = next((column.name for column in named + unnamed if _could_weigh(column, ends)), None)
    if not link.weight:
        ranks = [column for column in numeric if column.words[-1] in (*words.RANKS, "order")]
        link.rank = next((column.name for column in ranks if min(column.numbers) >= 0), None)
    holds_ratings = any(column.name_has(["rating", "stars", "overall"]) for column in named)
    if holds_ratings and roles.label in words.USERS.values():
        link.type = "RATED"
    if roles.label in words.USERS.values():
        is_an_occasion = roles.label in words.OCCASIONS
        roles.time = choose_time([column for column in others if is_an_occasion or not ends[0].determines(column)])


def choose_time(columns: list[ColumnProfile]) -> str | None:
    """Return the name of the first column that is named like a time and holds ISO dates or Unix times, or None."""
    for column in columns:
        is_unix_time = column.kind == "integer" and min(column.numbers, default=0) > 1e8
        is_iso_date = column.kind == "date" and all(map(_ISO_DATE.fullmatch, column.texts))
        if (is_unix_time or is_iso_date) and column.name_has({*words.TIMES, "datetime", "at", "ts"}):
            return column.name
    return None


def _decides_the_link(column: ColumnProfile, ends: tuple[ColumnProfile, ColumnProfile], other_columns: int) -> bool:
    """Return whether a column says if its row is a relationship at all, as `bought` does and `verified` does not.

    It does if it is named so, or if it is the only one of the `other_columns` and the table lists nearly every pair.
    """
    if not column.says_yes_or_no:
        return False
    topic = set(column.topic) - {"is", "has", "did", "was"}
    if topic and topic <= words.OUTCOMES:
        return other_columns <= 3 or column.name_has(["label", "click", "clicked", "bought", "purchased"])
    has_every_pair = column.sample_size >= 0.9 * len(ends[0].texts) * len(ends[1].texts)
    return other_columns == 1 and has_every_pair and not any(end.determines(column) for end in ends)


def _holds_events(column: ColumnProfile, item: ColumnProfile) -> bool:
    """Return whether a column says what a user did with the `item`, such as like or dislike, in a few words."""
    topic = set(column.topic)
    is_named_so = bool(topic & words.EVENTS) and topic <= {*words.EVENTS, "type", "kind"}
    if not is_named_so and not (topic == {"type"} and not item.determines(column)):
        return False
    is_always_filled = column.filled == column.sample_size
    has_few_words = 1 < len(column.texts) <= 20 and max(map(len, column.texts)) <= 30
    return column.kind == "text" and is_always_filled and has_few_words and not column.holds_lists


def _could_weigh(column: ColumnProfile, ends: tuple[ColumnProfile, ColumnProfile]) -> bool:
    """Return whether at most 30% of the numbers are 0 or less, and those of no pair of nodes add up to less than 0.

    A weight of 0 cuts a link, and may mean unrated. A -1 that marks unrated rows does not count.
    """
    if column.marks_unrated:
        return column.numbers.count(0) <= 0.3 * len(column.numbers)
    if sum(number <= 0 for number in column.numbers) > 0.3 * len(column.numbers):
        return False
    totals: dict[str, float] = defaultdict(float)
    for cell, *pair in zip(column.cells, *(end.cells for end in ends), strict=True) if column.negative_numbers else ():
        totals[repr(pair)] += float(as_number(str(cell)) or 0)
    return min(totals.values(), default=0) >= 0


def keep_pair_attributes_off_links(roles: ColumnRoles, profile: TableProfile, rejections: dict[str, str]) -> None:
    """If each row joins its key to one linked node, put that link first, and drop those that describe the pair.

    A column of a few values that change between the rows of a key, such as how a drug acts on each protein, would join
    nearly all keys. It belongs on the relationship. The reason for dropping a column is added to `rejections`.
    """
    key = profile.column(roles.key[0])

    def column_of(link: LinkRole) -> ColumnProfile:
        """Return the profile of a link's first column."""
        return profile.column(link.columns[0])

    varying = [link for link in roles.links if len(link.columns) == 1 and not key.determines(column_of(link))]
    single_valued = [link for link in varying if not column_of(link).holds_lists]
    if len(varying) < 2 or not single_valued:
        return
    most_values = max(len(column_of(link).texts) for link in single_valued)
    main = next(link for link in single_valued if len(column_of(link).texts) >= 0.9 * most_values)
    item = column_of(main)
    if len(set(zip(map(str, key.cells), map(str, item.cells), strict=True))) < NEARLY_UNIQUE * key.sample_size:
        return
    roles.links.sort(key=lambda link: link is not main)
    for link in varying:
        column, values = column_of(link), len(column_of(link).rows_per_item)
        groups_the_items = bool(column.noun) and values > 5 and item.determines(column)
        if link is main or groups_the_items:
            continue
        if column.is_id and item.determines(column) and values >= 0.8 * len(item.texts):
            rejections[column.name] = f"{item.name} says the same"
        elif values <= min(len(item.texts) / 2, 50):
            rejections[column.name] = f"it describes the link to {item.name}"
    roles.links = [link for link in roles.links if column_of(link).name not in rejections]
