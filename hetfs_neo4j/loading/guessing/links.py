"""Choosing the columns that are worth making links of."""

from . import labels, words
from .column import ColumnProfile
from .fields import choose_weight_field, sampled_objects
from .roles import LinkRole

_FEW_ROWS = 20  # a smaller table cannot show how values are spread


def choose_links(
    columns: list[ColumnProfile], row_label: str, rejections: dict[str, str], *, row_per_link: bool
) -> list[LinkRole]:
    """Choose the columns whose values should become nodes linked to each row's node, labelled `row_label`.

    Columns of one label and list format share a link. `row_per_link` says that each row is one relationship, as in a
    table of ratings, which relaxes the tests. The reason for rejecting a candidate is added to `rejections`, by column.
    """
    groups: list[tuple[str, list[ColumnProfile]]] = []  # each link's label and columns
    first_key = next((column for column in columns if column.could_be_key), None)
    for column in columns:
        is_part_of_a_meal = row_label == "Recipe" and column.noun == "course"
        # Integers with no telling name are the other end of a narrow edge list, but in a wide table they are amounts.
        may_be_an_end = column is first_key and len(columns) <= 3
        if is_part_of_a_meal or not _is_candidate(column, row_per_link and (may_be_an_end or column.kind != "integer")):
            continue
        label = row_label if column.noun in words.PEERS else labels.label_for_link(column)
        is_known = bool(column.noun) or label in words.NOUNS.values()
        if column.noun in words.WORKS and not (column.is_id or column.holds_lists) and column.sample_size >= _FEW_ROWS:
            is_known = column.distinct_ratio < 0.9 * column.filled / column.sample_size  # unlike an article's number
        if reason := _reason_to_reject(column, is_known=is_known, row_per_link=row_per_link):
            rejections[column.name] = reason
            continue
        group = next((members for group_label, members in groups if group_label == label), None)
        if not group:
            groups.append((label, [column]))
        elif _name_the_same_things(group[0], column):
            better, worse = (column, group[0]) if _is_better_key(column, group[0]) else (group[0], column)
            group[:] = [better]
            rejections[worse.name] = f"{better.name} says the same"
        elif (group[0].list_format.separator, group[0].key_field) == (column.list_format.separator, column.key_field):
            group.append(column)
        else:
            groups.append((label, [column]))
    return [
        link_role(label, members) for label, members in groups if label != row_label or members[0].noun in words.PEERS
    ]


def link_role(label: str, columns: list[ColumnProfile]) -> LinkRole:
    """Return the link for some columns, with the fields that give the key and the weight if they hold objects."""
    link = LinkRole(label, [column.name for column in columns], field=columns[0].key_field, field_optional=True)
    if link.field and len(columns) == 1:
        link.weight_field = choose_weight_field(sampled_objects(columns[0].cells))
    return link


def _is_candidate(column: ColumnProfile, row_per_link: bool) -> bool:
    """Return whether a column's name and kind of values allow its values to become linked nodes.

    `row_per_link` says that each row is one relationship, as in a table of ratings, which admits more columns.
    """
    if column.kind == "integer":
        is_named_as_a_thing = bool(column.noun) or (column.is_id and bool(column.topic))
        return column.could_be_key and (is_named_as_a_thing or row_per_link)
    if column.kind not in ("text", "prose", "list", "objects") and not (column.noun and column.holds_lists):
        return False
    if column.noun in words.WORKS and not column.holds_lists:  # a different one in each row is a second title
        return row_per_link or column.distinct_ratio < 0.5 or column.sample_size < _FEW_ROWS
    if column.noun or labels.is_venue(column):
        return True
    is_trait = {*column.topic, column.words[-1]} & (words.TRAITS - {"name"})
    if not column.topic or is_trait:
        return False
    return column.kind != "prose" or column.list_format.separator in ("|", ";", ",")


def _reason_to_reject(column: ColumnProfile, *, is_known: bool, row_per_link: bool) -> str | None:
    """Say why a column's values would make poor linked nodes, or return None if they would do.

    The tests are more lenient if the column holds a known kind of thing such as actors (`is_known`), or if each row is
    one relationship (`row_per_link`).
    """
    rows_per_item = column.rows_per_item
    if not rows_per_item:
        return "its objects have no name or id" if column.kind == "objects" else "it holds no values"
    if sum(map(len, rows_per_item)) > 60 * len(rows_per_item):
        return "its values are too long for names"
    if _joins_most_rows(column, is_known=is_known, row_per_link=row_per_link):
        return "as a link it would join most rows to each other"
    recurring_share = sum(count for count in rows_per_item.values() if count > 1) / rows_per_item.total()
    if not is_known and not row_per_link and (recurring_share < 0.3 or column.filled < 0.05 * column.sample_size):
        return "few rows share a value"
    return None


def _joins_most_rows(column: ColumnProfile, *, is_known: bool, row_per_link: bool) -> bool:
    """Return whether a few values dominate a column, so that as nodes they would join most rows together.

    The test is more lenient if the column holds a known kind of thing such as actors (`is_known`), or if each row is
    one relationship (`row_per_link`).
    """
    shares = [count / column.filled for count in column.rows_per_item.values()]
    is_lenient = is_known or row_per_link
    if column.sample_size < _FEW_ROWS:
        return (max(shares) > 0.6 and not is_lenient) or (len(shares) == 1 and column.sample_size > 3)
    if is_lenient:
        is_dominated = max(shares) > 0.8 and (not column.holds_lists or len(shares) < 5)
        return is_dominated or (len(shares) <= 3 and not row_per_link)
    if column.holds_lists:
        return max(shares) > 0.6 or len(shares) <= 5
    return sum(share**2 for share in shares) > 0.1  # the chance that two rows have the same value


def _name_the_same_things(first: ColumnProfile, second: ColumnProfile) -> bool:
    """Return whether two columns of one label repeat each other, as `actor_id` repeats `actor`."""
    are_numbered = any(word.isdigit() for word in (*first.words, *second.words))
    if first.is_id != second.is_id or (first.topic == second.topic and not are_numbered):
        return True
    return first.cells == second.cells and first.rows_per_item == second.rows_per_item


def _is_better_key(column: ColumnProfile, other: ColumnProfile) -> bool:
    """Return whether `column` makes better keys than `other`. Names beat ids, except for users."""
    if column.is_id == other.is_id:
        return False
    prefers_ids = column.noun in words.USERS  # different users often have the same name
    return column.is_id == prefers_ids
