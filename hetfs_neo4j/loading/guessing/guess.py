"""The steps from a table and its flags to a mapping."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from itertools import product
from typing import cast

from ...errors import collected_warnings
from ...support.text import listed, quoted
from ..mapping.document import Document, validate_mapping
from ..mapping.vocabulary import TooManyNames
from ..options import LAYOUT_OPTIONS, LoadOptions, flag_name
from ..readers import table_for_reading
from ..readers.header import column_positions_in
from ..spec import MappingSpec
from ..tables import SourceTable
from .builder import MappingBuilder
from .flags import parse_node, roles_from_flags
from .layouts import link_gathered_columns, listed_item_roles
from .profile import TableProfile
from .reading import ProfiledSample, ProfiledTable, profile_sample, profile_table
from .roles import ColumnRoles, is_among
from .shapes import choose_roles

# Attributes of `ColumnRoles` and `LinkRole` that a load can do without, if --auto chose them and a row does not fit.
_WEIGHT_ROLES = ("weight", "weight_field", "rank")
_NAME_ROLES = ("type_from", "label_from")


@dataclass
class MappingGuess:
    """A guessed mapping, what it was guessed from, and what to tell the user about it."""

    document: Document  # as --save-mapping writes it
    mapping: MappingSpec
    roles: ColumnRoles
    profiled: ProfiledTable
    assumptions: list[str]
    warnings: list[str]
    caseless_labels: set[str]  # those whose keys are one node if they differ only in letter case


def guess_mapping(table: SourceTable, options: LoadOptions) -> MappingGuess:
    """Guess the mapping from all of a table's rows. With `auto`, roles that no flag gives are chosen from a sample."""
    if "auto" not in options:
        return guess_with_roles(table, options, roles_from_flags(options))
    sample = profile_sample(table, options)
    roles, _ = _complete_roles(table, sample, options)
    try:
        return guess_with_roles(table, options | sample.guessed_options, deepcopy(roles))
    except TooManyNames:
        if not (dropped := _drop_guessed_roles(roles, _NAME_ROLES, options)):
            raise
    with collected_warnings():  # those on reading the file were given with the first guess
        guess = guess_with_roles(table, options | sample.guessed_options, roles)
    guess.warnings.append(f"--auto does without {listed(dropped)}, because it has too many different values.")
    return guess


def simpler_guesses(table: SourceTable, options: LoadOptions, guess: MappingGuess) -> Iterator[MappingGuess]:
    """Yield guesses that do without more and more of the columns that `auto` chose for weights, types and labels.

    A row below the sample may not fit such a choice, as a negative quantity does not. Each guess has a warning. The
    column of `link_if` is never dropped, since the rows that say no would then become relationships.
    """
    if "auto" not in options or (guess.profiled.profile.first_bad_row and "skip_bad_rows" not in options):
        return
    roles, dropped = deepcopy(guess.roles), []
    layout = {
        name: value for name, value in guess.profiled.read_options.items() if name in (*LAYOUT_OPTIONS, "columns")
    }
    for attributes in (_WEIGHT_ROLES, _NAME_ROLES):
        if flags := _drop_guessed_roles(roles, attributes, options):
            dropped += flags
            with collected_warnings():  # those on reading the file were given with the first guess
                simpler = guess_with_roles(table, options | cast(LoadOptions, layout), deepcopy(roles))
            simpler.warnings.append(
                f"--auto does without {listed(dropped)}, because some rows do not fit it. To see those rows, give "
                "that flag yourself. With --skip-bad-rows, it then loads the others."
            )
            yield simpler


def _drop_guessed_roles(roles: ColumnRoles, attributes: tuple[str, ...], options: LoadOptions) -> list[str]:
    """Clear these attributes of `roles` and of its links, unless the user's `options` give any of them.

    Return the flags that the cleared attributes stood for, such as `--weight "quantity"`.
    """
    if any(attribute in options for attribute in attributes):
        return []
    flags = []
    for owner, attribute in product([roles, *roles.links], attributes):
        if column := getattr(owner, attribute, None):
            flags.append(f"{flag_name(attribute.removesuffix('_field'))} {quoted(column)}")
            setattr(owner, attribute, None)
    return flags


def guess_with_roles(table: SourceTable, options: LoadOptions, roles: ColumnRoles) -> MappingGuess:
    """Scan all of a table's rows and build its mapping, given which columns are its key, links and texts."""
    return build_guess(table, profile_table(table, options, roles), roles)


def guess_from_sample(
    table: SourceTable, sample: ProfiledSample, options: LoadOptions
) -> tuple[MappingGuess, dict[str, str]]:
    """Guess a table's mapping from its first rows only.

    Also return, by column name, why each column that was considered for a link to other nodes was rejected.
    """
    roles, rejections = _complete_roles(table, sample, options)
    _require_columns(table, sample.profile, roles.used_columns)
    profile = TableProfile(sample.rows, roles, keep_placeholders="keep_placeholders" in options)
    return build_guess(table, ProfiledTable(profile, sample.read_options, sample.notes), roles), rejections


def build_guess(
    table: SourceTable,
    profiled: ProfiledTable,
    roles: ColumnRoles,
    builder_class: type[MappingBuilder] = MappingBuilder,
) -> MappingGuess:
    """Build and validate a table's mapping from its column statistics (`profiled`) and its columns' `roles`."""
    builder = builder_class(table, profiled, roles)
    document = builder.build()
    mapping = validate_mapping(document, "The mapping that these flags give")
    return MappingGuess(
        document, mapping, roles, profiled, builder.assumptions, builder.warnings, builder.caseless_labels
    )


def _complete_roles(
    table: SourceTable, sample: ProfiledSample, options: LoadOptions
) -> tuple[ColumnRoles, dict[str, str]]:
    """Guess from a sample which columns are the key, links and texts, and let the user's flags overrule that.

    Also return, by column name, why each column that was considered for a link was rejected.
    """
    given_node = parse_node(options["node"]) if "node" in options else None
    if given_node:
        _require_columns(table, sample.profile, given_node.key)
    chosen, rejections = choose_roles(sample.profile, table.stem, given_node)
    if not given_node and (listing := listed_item_roles(sample.profile, sample.read_options, table)):
        chosen, rejections = listing, {}
    link_gathered_columns(chosen, sample.profile, list(sample.read_options.get("gather", ())))
    if "link" in options or "node" in options:  # the time may then be on another node or relationship, or on none
        chosen.time = None
    roles = roles_from_flags(options, chosen)
    if "time" not in options and roles.time and is_among(roles.time, roles.structure_columns):
        roles.time = None
    for link in roles.links if "link_if" not in options else ():
        if link.link_if and is_among(link.link_if, [*roles.weight_columns, *roles.type_columns]):
            link.link_if = None  # the user has given the column another role
    return roles, rejections


def _require_columns(table: SourceTable, profile: TableProfile, names: list[str]) -> None:
    """Raise HetFSError, with the nearest name, unless the table has each of these columns."""
    column_positions_in(list(profile.columns), table.name, table_for_reading({}, names), False, headed=True)
