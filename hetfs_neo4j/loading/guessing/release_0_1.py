"""The guesses of release 0.1.0, for databases that it loaded.

A load never deletes, so loading the same data with today's guesses would put two readings side by side. That release
stored no mapping, so this module works out the one that it would have made. `tests/compatibility/guesses_0_1` has what
it really wrote. Later releases need no such module, because a load stores its mapping: see `repeats`.
"""

import re
from typing import Any, cast

from ..mapping.items import BRACKETS
from ..mapping.networks import kind_attributes
from ..options import LoadOptions
from ..tables import SourceTable
from . import lists
from .builder import MappingBuilder
from .column import ColumnProfile
from .guess import MappingGuess, build_guess
from .link_cells import CellRules, LinkCells
from .profile import TableProfile
from .reading import profile_table
from .roles import LinkRole

_SEMICOLON = re.compile(r"(?<!&amp)(?<!&quot)(?<!&#39);")  # it knew only these three HTML entities
_LABEL_ATTRIBUTES = ("node_type", "type", "kind", "label")
_TYPE_ATTRIBUTES = ("edge_type", "type", "relation", "kind", "label")


def guess_mapping(table: SourceTable, options: LoadOptions, current: MappingGuess) -> MappingGuess | None:
    """Return the mapping that release 0.1.0 made for a table, given the `current` guess for the same flags.

    Return None if the two are the same, or if the flags are of a kind that the release did not have.
    """
    roles, profiled = current.roles, current.profiled
    has_fields = any(link.field for link in roles.links)
    if has_fields or roles.type_columns or roles.label_from or "columns" in profiled.read_options:
        return None
    old_options = options | {"keep_placeholders": True}
    detected = table.detect_encoding(options.get("encoding"))
    encoding_differs = False
    if detected and detected.sample and (old_encoding := _guess_encoding(detected.sample)) != detected.encoding:
        old_options["encoding"] = old_encoding
        encoding_differs = True
    # Today's profile serves unless it skipped a placeholder or an entity's semicolon, which saves reading the table.
    columns = profiled.profile.columns.values()
    if encoding_differs or any(column.placeholders or ";" in column.guarded_characters for column in columns):
        profiled = profile_table(table, old_options, roles, _OldTableProfile)
    guess = build_guess(table, profiled, roles, _OldMappingBuilder)
    return None if guess.document == current.document else guess


class _OldColumnProfile(ColumnProfile):
    """A column's profile that counts the semicolon of most HTML entities as a separator."""

    def separators_in(self, cell: str) -> list[str]:
        """Return the list separators in a cell as release 0.1.0 saw them.

        The `;` that ends an HTML entity counts as one, except in `&amp;`, `&quot;` and `&#39;`.
        """
        separators = super().separators_in(cell)
        if separators == [BRACKETS]:
            return separators
        others = [separator for separator in separators if separator != ";"]
        return [*others, ";"] if _SEMICOLON.search(cell) else others


class _OldTableProfile(TableProfile):
    column_class = _OldColumnProfile


class _OldMappingBuilder(MappingBuilder):
    """A builder that makes none of the guesses that were added after release 0.1.0."""

    def cell_rules(self, link: LinkRole, cells: LinkCells) -> CellRules:
        """Split cells as release 0.1.0 did: at the given separator, `|`, `;` or brackets, ignoring no values."""
        separator = lists.plain_separator(cells.cells_with, cells.filled) if link.split is None else link.split
        return CellRules({"split": separator} if separator else {})

    def should_tidy_keys(self) -> bool:
        """Return False, because release 0.1.0 did not merge keys that differ only in their Unicode form."""
        return False

    def link_of_each_row(self) -> None:
        """Return None, which means that each row is a node, and not a relationship as in an edge list.

        Release 0.1.0 treated rows as relationships only if they had a weight or a rank.
        """
        return None


def _guess_encoding(sample: bytes) -> str:
    """Return the encoding that release 0.1.0 chose for a file, given its first lines that are not ASCII."""
    text = sample.decode("utf-8", "replace")
    if text.count("\ufffd") <= sum(not character.isascii() for character in text) / 2:
        return "utf-8"
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) < 1.5 * len(runs):  # scattered accents
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else "cp1252"


def networkx_options(graph: Any, options: LoadOptions) -> LoadOptions:
    """Return the options that name the attributes from which release 0.1.0 took a NetworkX graph's labels and types.

    It took the first usual attribute that the graph has, even a `label` that holds names. The result leaves out
    whatever today's load would choose too, so it is empty for most graphs.
    """
    old_options: dict[str, str] = {}
    for option, newer_option, usual, attributes in (
        ("node", "label_from", _LABEL_ATTRIBUTES, [data for _, data in graph.nodes(data=True)]),
        ("link", "type_from", _TYPE_ATTRIBUTES, [data for *_, data in graph.edges(data=True)]),
    ):
        if option in options or newer_option in options:
            continue
        chosen = next((name for name in usual if any(name in data for data in attributes)), None)
        if chosen and chosen not in kind_attributes(usual, attributes, on_edges=option == "link"):
            old_options[option] = chosen
    return cast(LoadOptions, old_options)
