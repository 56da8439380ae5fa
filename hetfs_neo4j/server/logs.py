"""Reading a managed Neo4j's logs, to learn whether it has started or why it failed."""

import re
from pathlib import Path

from ..support.text import printable

_PREFIX = re.compile(r"^(\d{4}-\S+ \S+ +[A-Z]+ +|Caused by: )?(([a-z]\w*\.)+\w*(Exception|Error): )*")


def read_output(path: Path) -> str:
    """Return the first megabyte of a log file, or "" if there is no such file."""
    try:
        with path.open("rb") as file:
            return file.read(2**20).decode(errors="replace")
    except FileNotFoundError:
        return ""


def read_end(path: Path) -> str:
    """Return the last 256 kB of a log file, or "" if there is no such file."""
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - 2**18))
            return file.read().decode(errors="replace")
    except FileNotFoundError:
        return ""


def has_started(output: str) -> bool:
    """Tell whether the server's console output has its "Started." line."""
    return re.search(r" INFO +Started\.\r?$", output, re.MULTILINE) is not None


def database_failure(debug_log: Path) -> str:
    """Return the text of Neo4j's debug log after its report that a database failed to start, or "".

    The console output cannot show this, since it says "Started." even then.
    """
    return read_output(debug_log).partition("] Failed to start DatabaseId")[2]


def failure(output: str) -> str:
    """Summarise a failed start's output in a line: its innermost cause, else its errors, else its last lines."""
    lines = [line for line in output.splitlines() if line.strip() and not line[0].isspace()]
    causes = [line for line in lines if line.startswith("Caused by: ")]
    errors = [line for line in lines if " ERROR " in line]
    chosen = causes[-1:] or errors[:2] or lines[-3:]
    return printable(" ".join(_PREFIX.sub("", line) for line in chosen)[:600]).rstrip(". ") or "(nothing)"
