"""Choosing the columns' roles from a sample, by the table's shape: an edge list, users' choices, or a row per thing."""

from itertools import permutations

from ..spec import MOST_NAMES
from . import labels, words
from .column import NEARLY_UNIQUE, ColumnProfile
from .keys import choose_key
from .links import choose_links
from .pairs import choose_pair_columns, choose_time, keep_pair_attributes_off_links
from .profile import TableProfile
from .roles import ColumnRoles, LinkRole

_GEPHI_DIRECTIONS = {"directed", "undirected", "mixed"}  # what Gephi writes in an edge's "Type"


def choose_roles(
    profile: TableProfile, file_stem: str, given_node: ColumnRoles | None
) -> tuple[ColumnRoles, dict[str, str]]:
    """Guess which of a table's columns are the key, links, weights and texts, and choose the labels.

    `given_node` has the label and key from --node, if any, and the file's name may hint at the label. Also return, by
    column name, why each column that was considered for a link was rejected.
    """
    columns = [column for column in profile.columns.values() if column.kind != "empty"]
    columns = columns or list(profile.columns.values())
    given_key = [profile.column(name).name for name in given_node.key] if given_node else []
    for recognise in (_edge_list_roles, _user_choice_roles):
        rejections: dict[str, str] = {}
        roles = recognise(columns, rejections)
        if not roles or (given_node and given_key != roles.key):
            continue
        if given_node:
            if roles.links[0].label == roles.label:
                roles.links[0].label = given_node.label
            roles.label = given_node.label
        choose_pair_columns(roles, profile, columns)
        return roles, rejections
    if given_node:
        roles = ColumnRoles(given_node.label, given_key)
    else:
        key = choose_key(columns)
        roles = ColumnRoles(labels.label_for_rows(key[0], columns, file_stem), [column.name for column in key])
    return roles, _complete_thing_roles(roles, profile, columns)


def _complete_thing_roles(roles: ColumnRoles, profile: TableProfile, columns: list[ColumnProfile]) -> dict[str, str]:
    """Choose link, text, label and weight columns, and add them to `roles`, which has only a label and key.

    Each row is taken for one node or, if keys often repeat, for one of a node's relationships. Return, by column name,
    why each column that was considered for a link was rejected.
    """
    key = profile.column(roles.key[0])
    others = [column for column in columns if column is not key]
    repeat_share = 1 - len(key.texts) / max(key.filled, 1) if len(roles.key) == 1 else 0
    row_per_link = repeat_share > 0.4 or (repeat_share > 0.1 and len(columns) == 3)
    rejections: dict[str, str] = {}
    roles.links = choose_links(others, roles.label, rejections, row_per_link=row_per_link or len(columns) == 2)
    if row_per_link:
        keep_pair_attributes_off_links(roles, profile, rejections)
    node_properties = [
        column
        for column in others
        if column.name not in roles.used_columns and (not row_per_link or key.determines(column))
    ]
    roles.texts = [column.name for column in node_properties if is_content(column)]
    if roles.label == labels.GENERIC_LABEL:
        roles.label_from = next((column.name for column in node_properties if labels.holds_node_kinds(column)), None)
    if row_per_link and roles.links and _is_other_end(profile.column(roles.links[0].columns[0]), key, len(columns)):
        candidates = [column for column in columns if column not in node_properties or column.name_has(["weight"])]
        choose_pair_columns(roles, profile, candidates)
    elif roles.label in words.OCCASIONS:
        roles.time = choose_time(node_properties)
    return rejections


def _is_other_end(linked: ColumnProfile, key: ColumnProfile, table_width: int) -> bool:
    """Return whether the rows are relationships between a recurring `key` and a `linked` column.

    In a wide table they are not if the key keeps its value there, as a song keeps its artist in each day's chart.
    """
    pairs = set(zip(map(str, key.cells), map(str, linked.cells), strict=True))
    return not linked.holds_lists and (table_width <= 4 or len(pairs) > 1.1 * len(key.texts))


def _edge_list_roles(columns: list[ColumnProfile], rejections: dict[str, str]) -> ColumnRoles | None:
    """Choose the key and link columns if the table is an edge list or triples, and otherwise return None.

    In such a table, two columns name nodes of one label. `rejections` is unused; it is there to match
    `_user_choice_roles`.
    """
    candidates = [column for column in columns[:12] if column.could_be_key]
    pairs = [(start, end) for start, end in permutations(candidates, 2) if _are_ends(start, end, columns)]
    if not pairs:
        return None
    start, end = min(pairs, key=lambda pair: (not words.are_edge_ends(pair[0].name, pair[1].name), not pair[0].is_id))
    label = labels.label_for_edge_ends(start, end)
    link = LinkRole(label, [end.name], type_from=_choose_type_column(start, end, columns))
    has_usual_type = (label, end.noun) == ("User", "friend") or label == "Paper"
    if not link.type_from and not has_usual_type:
        link.type = "LINKED_TO"
    return ColumnRoles(label, [start.name], links=[link])


def _are_ends(start: ColumnProfile, end: ColumnProfile, columns: list[ColumnProfile]) -> bool:
    """Return whether two columns are the start and the end of edges between nodes of one kind."""
    if words.are_edge_ends(start.name, end.name):
        # But actor_1 and actor_2 beside a title are two links, and x and y beside an id are a position.
        is_plainly_a_start = start.name_has(["source", "head", "subject", "from", "src"])
        return is_plainly_a_start or (start.is_id and start.words[0] == "x") or start is columns[0]
    if len(columns) > 4 or start is not columns[0]:
        return False
    if end.noun in words.PEERS:
        return not end.holds_lists
    if labels.is_title(start) or any(
        column.noun or column.is_id or column.kind == "integer" for column in (start, end)
    ):
        return False
    return start.overlap(end) >= 0.3 and start.cells != end.cells


def _choose_type_column(start: ColumnProfile, end: ColumnProfile, columns: list[ColumnProfile]) -> str | None:
    """Return the name of the column that holds each edge's relationship type, or None."""
    others = [column for column in columns if column not in (start, end)]
    about_the_edge = [column for column in others if not column.name_has([start.words[0], end.words[0]])]
    named = [column for word in words.RELATIONS for column in about_the_edge if column.name_has([word])]
    # The third of three columns needs no telling name, unless it holds integers and does not stand between the ends.
    is_triples = len(columns) == 3 and (others[0].kind != "integer" or others[0] is columns[1])
    for column in named + others if is_triples else named:
        if holds_types(column, is_named_so=column in named[:1]):
            return column.name
    return None


def holds_types(column: ColumnProfile, *, is_named_so: bool) -> bool:
    """Return whether the column could give relationship types: it is always filled, with few distinct values.

    `is_named_so` says that it has a name such as "relation", so that in a small table its values need not repeat.
    """
    if column.kind not in ("text", "integer", "url") or _GEPHI_DIRECTIONS.issuperset(map(str.lower, column.texts)):
        return False
    is_trusted_by_name = is_named_so and column.sample_size < 20 and not column.name_has(["label"])
    has_few_values = (column.distinct_ratio <= 0.7 or is_trusted_by_name) and len(column.texts) <= MOST_NAMES
    return has_few_values and column.filled == column.sample_size


def _user_choice_roles(columns: list[ColumnProfile], rejections: dict[str, str]) -> ColumnRoles | None:
    """Choose the key and link columns if each row pairs a user with an item, as ratings do. Else return None.

    The user is the row's node, linked to the item and to any tags. Reasons for rejecting tag columns go into
    `rejections`.
    """
    named = [column for column in columns if column.could_be_key and column.noun]
    users = [column for noun in words.USERS for column in named if column.noun == noun and not column.holds_lists]
    items = [column for column in named if column.noun in words.WORKS and 2 * column.filled > column.sample_size]
    items = items or [column for column in named if column.noun == "artist"]
    items = items or (_items_by_title(users[0], columns) if users else [])
    if not users or not items:
        return None
    user = max((column for column in users if column.noun == users[0].noun), key=lambda column: column.is_id)
    item = max(items, key=lambda column: column.is_id)
    lists_items_with_owners = (
        item.distinct_ratio >= NEARLY_UNIQUE
        and (columns.index(item) < columns.index(user) or any(column.words == ["doi"] for column in columns))
        and any(map(labels.is_title, columns))
    )
    if lists_items_with_owners:
        return None
    label = words.USERS[user.noun]
    tags = [column for column in named if column.noun in ("tag", "hashtag", "keyword") and not item.determines(column)]
    tag_links = choose_links(tags, label, rejections, row_per_link=True)
    item_label = next((words.NOUNS[word] for word in [item.noun, *item.topic] if word in words.NOUNS), "Item")
    return ColumnRoles(label, [user.name], links=[LinkRole(item_label, [item.name]), *tag_links])


def _items_by_title(user: ColumnProfile, columns: list[ColumnProfile]) -> list[ColumnProfile]:
    """List the columns such as `game-title` or `itemDescription` that name what a recurring `user` chose."""
    if user.distinct_ratio >= NEARLY_UNIQUE:
        return []
    names_things = [
        column
        for column in columns
        if column.kind == "text"
        and column.words[-1] in ("title", "description", "desc")
        and set(column.topic[:-1]) <= words.WORKS.keys()
        and not user.determines(column)
    ]
    # With no noun in its name, a title that never recurs is the row's own, as that of a post is.
    return [column for column in names_things if column.topic[:-1] or column.distinct_ratio < NEARLY_UNIQUE]


def is_content(column: ColumnProfile) -> bool:
    """Return whether the column holds descriptive text, such as a plot, whose words should count in the score."""
    if column.name_has(words.PROSE):
        return column.kind in ("text", "prose") and not column.is_id
    if column.kind != "prose" or column.noun or labels.is_title(column):
        return False
    holds_long_lists = sum(text.count(";") + text.count("|") for text in column.texts) > 2 * len(column.texts)
    return len(column.texts) > column.filled / 2 and not holds_long_lists
