"""What a user is shown for a table that came with no flags: its columns' roles, and the command that would load it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import HetFSError
from ...support.tables import as_table
from ...support.text import printable, quoted
from ..mapping.items import BRACKETS
from ..options import LoadOptions
from ..readers import Nested
from ..tables import SourceTable
from .column import ColumnProfile
from .commands import load_command, options_for_mapping
from .guess import guess_from_sample
from .reading import profile_sample
from .roles import ColumnRoles, LinkRole, roles_in_mapping


@dataclass
class Suggestion:
    """The options that suit a table, and a description of its columns under those options."""

    source: str | None  # as the user named it; None for a DataFrame
    options: LoadOptions  # the user's own, and the suggested ones
    description: str

    def command(self, more: Sequence[str] = ()) -> str:
        """Return the suggested `hetfs load` command, with `more` arguments at its end."""
        return load_command(self.source, self.options, more)


class NeedsFlags(HetFSError):
    """A table came with neither `node` nor `auto`. The error carries the suggested options."""

    def __init__(self, suggestion: Suggestion) -> None:
        """Build a message that shows the suggestion as a table of columns, as Python options and as a command."""
        options = ", ".join(f"{name}={value!r}" for name, value in suggestion.options.items())
        message = (
            f"Say what each row is, or give auto=True to load it as follows.\n\n{suggestion.description}\n"
            f"As options: {printable(options)}"
        )
        if suggestion.source:
            message += f"\nAs a command: {suggestion.command()}"
        super().__init__(message)
        self.suggestion = suggestion

    def __reduce__(self) -> tuple[type, tuple[Suggestion]]:
        """Tell pickle to rebuild the error from its suggestion, not from its message."""
        return type(self), (self.suggestion,)


def suggest(table: SourceTable, options: LoadOptions) -> Suggestion:
    """Guess a mapping from the table's first rows, and describe it as flags and as a table of the columns' roles."""
    sample = profile_sample(table, options)
    guess, rejections = guess_from_sample(table, sample, options)
    roles = roles_in_mapping(guess.mapping)
    loaded_columns = guess.mapping.tables[0].used_columns
    rows = []
    for column in sample.profile.columns.values():
        role = _describe_roles(column, roles)
        if not role:
            role = "property" if column.name in loaded_columns else "left out"
            if column.name in rejections:
                role += f" ({rejections[column.name]})"
        rows.append({"column": column.name, "taken for": role, "samples": _example_values(column)})
    notes = list(sample.notes)
    if not roles.links and not roles.texts:
        notes.append("No column joins the rows. Load a table of their relationships next, or add a --link or a --text.")
    description = as_table(rows, ["column", "taken for", "samples"], 10_000)
    description += "".join(f"{printable(note)}\n" for note in notes)
    return Suggestion(table.location, options_for_mapping(guess.mapping, options), description)


def _describe_roles(column: ColumnProfile, roles: ColumnRoles) -> str:
    """Put a column's roles into words, such as "key of Movie, text". Return "" if it has none."""
    parts = [f"key of {roles.label}"] if column.name in roles.key else []
    parts += [_describe_link(column, link) for link in roles.links if column.name in link.columns]
    for role, columns in (
        ("weight", [link.weight for link in roles.links]),
        ("rank", [link.rank for link in roles.links]),
        ("type", roles.type_columns),
        ("whether there is a link", [link.link_if for link in roles.links]),
        ("time", [roles.time]),
        ("label", roles.label_columns),
        ("text", roles.texts),
    ):
        if column.name in columns:
            parts.append(role)
    return ", ".join(parts)


def _describe_link(column: ColumnProfile, link: LinkRole) -> str:
    """Say in words what a link's column leads to, and how its cells are divided."""
    if link.field:
        return f"list of links to {link.label}, by {quoted(link.field)}"
    if link.split and link.split != BRACKETS:
        return f"list of links to {link.label}, split at {quoted(link.split)}"
    if link.split or column.kind == "list":
        return f"list of links to {link.label}"
    return f"link to {link.label}"


def _example_values(column: ColumnProfile) -> str:
    """Join up to three of the column's distinct values into one short line."""
    cells = (cell.data if isinstance(cell, Nested) else cell for cell in column.cells[:200] if cell)
    examples: list[str] = []
    for text in dict.fromkeys(map(str, cells)):
        if len(examples) == 3 or (examples and sum(map(len, examples)) + len(text) > 44):
            break
        examples.append(text if len(text) <= 48 else text[:45] + "...")
    return "  ·  ".join(examples)
