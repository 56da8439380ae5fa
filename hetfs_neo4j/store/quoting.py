"""Writing names, and in exported queries also values, safely into Cypher text."""

from ..errors import HetFSError
from ..support.text import CONTROL


def quote(name: str) -> str:
    """Return a label, type, property or index name as a Cypher identifier in backticks."""
    if not name or "\x00" in name:
        raise HetFSError(f"{name!r} cannot be a name in Neo4j. Use a non-empty name with no NUL character.")
    # Cypher expands \uXXXX before it looks for the closing backtick, so backslashes are escaped too.
    return "`" + _escaped(name.replace("`", "``").replace("\\", "\\u005C")) + "`"


def literal(value: object) -> str:
    """Return a value as a Cypher literal, for a query that has to run with no parameters."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return repr(value).replace("e+", "e")
    if isinstance(value, list | tuple):
        return "[" + ", ".join(literal(item) for item in value) + "]"
    text = str(value).replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n").replace("\r", "\\r")
    return f"'{_escaped(text)}'"


def _escaped(text: str) -> str:
    """Replace control characters by Unicode escapes, so that a printed query cannot steer a terminal."""
    return CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
