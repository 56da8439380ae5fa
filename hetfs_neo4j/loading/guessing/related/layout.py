"""Deciding what each of several tables becomes: nodes, relationships, or further properties of other nodes."""

from collections.abc import Sequence

from ...mapping.vocabulary import unused_name
from .. import words
from ..column import NEARLY_UNIQUE, ColumnProfile
from ..links import choose_links
from ..roles import LinkRole
from . import naming, references
from .row_keys import find_composite_key, find_key, is_named_after
from .scanning import FEW_ROWS, Reference, ScannedTable
from .selection import EMPTY, LeftOut


def lay_out(tables: list[ScannedTable], left_out: LeftOut, *, are_named: bool) -> list[ScannedTable]:
    """Find the tables' keys and references, decide what each becomes, and return those to load.

    A join table for a table that is left out is added to `left_out` too, unless the tables `are_named` by the user.
    """
    unchosen = [table for table, reason in left_out.items() if reason != EMPTY]
    for table in tables:
        table.key = find_key(table, tables)
    for table in tables:
        references.add_declared_references(table, tables, [other.name for other in unchosen])
    for table in tables:
        references.add_inferred_references(table, tables)
    for table in tables:
        references.add_composite_references(table, tables)
    left_out_nouns = set(map(naming.as_noun, naming.table_words([other.stem for other in unchosen])))
    targets = {reference.target for table in tables for reference in table.references}
    for table in tables:
        references.add_references_without_tables(table, tables, left_out_nouns)
        table.unmatched = [reference for reference in table.references if reference.unmatched]
        kept = [reference for reference in table.references if not (reference.is_left_out or reference.unmatched)]
        is_broken_join = len(table.key) != 1 and len(kept) < 2 <= len(table.references) and table not in targets
        if not is_broken_join:
            table.references = kept
        elif not are_named and any(reference.is_left_out for reference in table.references):
            left_out[table.table] = "joins a table that is left out"
        table.scan(name for reference in table.references for name in reference.columns)
        _decide(table, is_referred_to=table in targets)
        if table.becomes == "nodes" and not table.key:
            table.key = find_composite_key(table)
    tables = [table for table in tables if table.table not in left_out]
    _choose_labels(tables)
    return tables


def _decide(table: ScannedTable, *, is_referred_to: bool) -> None:
    """Set what a table `becomes`. One that other tables refer to has to give nodes, or add to another's."""
    ends = join_ends(table)
    own = next((end for end in ends if sorted(end.columns) == sorted(table.key) and not end.by_alias), None)
    if own and own.target and not _extends(own.target, table):
        table.extends = own
    elif is_referred_to:
        return
    elif _is_join_table(table, ends):
        table.becomes = "relationships"
    elif len(ends) == 1 and _has_one_row_per_node(table, ends[0]):
        table.extends = ends[0]
    if table.extends:
        table.becomes = "properties"
        table.key = table.extends.columns
        table.references.remove(table.extends)


def _extends(table: ScannedTable, other: ScannedTable) -> bool:
    """Return whether a table is `other`, or adds properties to it, directly or through further tables."""
    return table is other or bool(table.extends and table.extends.target and _extends(table.extends.target, other))


def join_ends(table: ScannedTable) -> list[Reference]:
    """List the references that could be the ends of a join table's relationships, the likeliest start first.

    Columns that are always filled come first, and among them users and orders, and then the things that they choose.
    """
    ends = [reference for reference in table.references if not reference.holds_lists]
    has_chooser = any(noun_of(table, end) in words.USERS for end in ends)

    def rank(reference: Reference) -> tuple[bool, bool, bool]:
        """Return a sort key that is lowest for the best end."""
        column = table.columns[reference.columns[0]]
        noun = noun_of(table, reference)
        return column.filled < column.sample_size / 2, noun not in words.USERS, has_chooser and noun not in words.WORKS

    return sorted(ends, key=rank)


def noun_of(table: ScannedTable, reference: Reference) -> str:
    """Return the noun for what a table's reference names, such as "user"."""
    target = reference.target
    return naming.as_noun(target.words[-1:]) if target else table.columns[reference.columns[0]].noun


def _is_join_table(table: ScannedTable, ends: list[Reference]) -> bool:
    """Return whether each row of a table is a relationship between two things, rather than a thing of its own."""
    referring = {name for end in ends for name in end.columns}
    if len(ends) == 1:  # as a table of films and their genres
        columns = [link.columns[0] for link in value_links(table, is_join_table=True)]
        return bool(columns) and set(table.key) <= {*referring, *columns}
    if not ends:
        return False
    start, end = ends[:2]
    is_choice = noun_of(table, start) in words.USERS and noun_of(table, end) in words.WORKS
    if referring.issuperset(table.key):
        return len(ends) <= 3 or is_choice
    has_rating = any(column.name_has(["rating", "stars", "score"]) for column in table.columns.values())
    is_order_line = len(table.key) > 1 and is_choice  # whose key is the order and a line's number
    if (len(ends) > 2 and not is_order_line) or not all(
        table.hashes(reference.columns).all() for reference in (start, end)
    ):
        return False
    if is_choice and (has_rating or not table.title):
        return True
    has_prose = any(column.kind == "prose" for column in table.columns.values())
    is_one_to_one = len(table.sample.rows) >= FEW_ROWS and any(table.distinct_share(end.columns) == 1 for end in ends)
    is_a_thing = (
        table.title or has_prose or is_one_to_one or table.noun in {*words.USERS, *words.WORKS} or start.target is table
    )
    return not is_a_thing and table.distinct_share([*start.columns, *end.columns]) >= NEARLY_UNIQUE


def _has_one_row_per_node(table: ScannedTable, reference: Reference) -> bool:
    """Return whether a table with one reference only says more about the nodes that it refers to."""
    target = reference.target
    if not target or reference.by_alias or _extends(target, table) or table.distinct_share(reference.columns) < 1:
        return False
    is_named_so = table.noun.endswith(("profile", "detail", "info", "setting"))
    is_a_thing = table.title or table.noun in words.NOUNS or len(table.sample.rows) < FEW_ROWS
    return not table.key or is_named_so or not is_a_thing


def value_links(table: ScannedTable, *, is_join_table: bool, stands_alone: bool = False) -> list[LinkRole]:
    """Choose the columns, other than references, whose values become nodes, such as a list of genres.

    Among related tables, these are lists and well-known kinds of thing. A table that `stands_alone` needs more to
    join its rows, and gets all the links that it would get as a single file.
    """
    referring = {name for reference in table.references for name in reference.columns}
    taken = referring if is_join_table else {*referring, *table.key}
    subjects = {table.columns[name].noun for name in taken} - {""}
    columns = [
        column
        for column in table.columns.values()
        if column.name not in taken and column.kind != "empty" and column.noun not in subjects
    ]

    def is_worth_a_link(column: ColumnProfile) -> bool:
        """Return whether a column holds lists, a well-known kind of thing, or the other end of a join table."""
        if column.holds_lists and (column.noun or column.list_format.separator != ","):
            return True
        is_known_kind = column.noun in words.MAKERS or column.noun in words.GROUPS
        if is_known_kind and column.noun not in ("city", "company") and column.kind != "integer":
            return True
        if not is_join_table:
            return False
        is_in_table_name = len(table.words) > 1 and column.noun == naming.singular(table.words[-1])
        if is_known_kind and is_in_table_name and [column.name] != table.key:
            return True  # as `category` is in business_category
        return len(table.columns) == 2 and column.kind == "text" and table.distinct_share(sorted(referring)) < 1

    if not stands_alone:
        columns = [column for column in columns if column is not table.title and is_worth_a_link(column)]
    links = choose_links(columns, table.label, {}, row_per_link=is_join_table)
    return [link for link in links if link.label]


def _choose_labels(tables: Sequence[ScannedTable]) -> None:
    """Give each table of nodes a label of its own, and each reference the label of the nodes that it names."""
    taken: set[str] = set()
    for table in sorted(tables, key=lambda table: not (table.key and is_named_after(table.key[0], table))):
        if table.becomes == "nodes":
            table.label = unused_name(_label_of(table, taken), taken)
            taken.add(table.label)
    for table in tables:
        for reference in (*table.references, *filter(None, [table.extends])):
            target = reference.target
            while target and target.extends:
                target = target.extends.target
            if target:
                reference.label = target.label
            elif any(other.label == reference.label for other in tables):
                reference.label += "Id"  # the table of that name does not have these ids
    for table in tables:
        if table.extends:
            table.label = table.extends.label


def _label_of(table: ScannedTable, taken: set[str]) -> str:
    """Make a label from a table's name, or from its key's if that says more, as `product_id` in `catalog` does."""
    label = naming.as_label(table.words)
    if len(table.key) == 1 and not is_named_after(table.key[0], table) and table.noun not in words.NOUNS:
        key = table.columns[table.key[0]]
        subject = naming.parse_column_name(key.name).subject
        if key.noun in words.NOUNS or (key.is_id and subject and not table.words):
            by_key = words.NOUNS.get(key.noun) or naming.as_label(subject)
            label = label if by_key in taken else by_key
    return naming.as_label(naming.table_words([table.table.name])[0]) if label in taken else label
