"""Collects the rows that cannot be loaded, so that one run reports them all."""

from collections import defaultdict

from ...errors import HetFSError
from ...support.text import counted, listed, printable
from .summary import Tally

_MOST_DESCRIBED = 20
_MOST_LINE_NUMBERS = 1000


class BadRows:
    """The bad rows of a load: those that may be skipped, and those that stop it."""

    def __init__(self) -> None:
        """Start with no bad rows recorded, and with no file whose bad rows may be skipped."""
        self.may_skip: set[str] = set()  # the files whose bad rows are skipped
        self.skipped = Tally(most=_MOST_DESCRIBED)
        self._refused = Tally(most=_MOST_DESCRIBED)
        self._further_lines: dict[str, list[str]] = defaultdict(list)  # lines, by file

    def add(self, file: str, line: int, problem: str) -> None:
        """Record a bad row, as skipped if its file allows that, and otherwise as a reason to stop."""
        tally = self.skipped if file in self.may_skip else self._refused
        tally.add(f"{file}, line {line}: {problem}")
        if _MOST_DESCRIBED < self._refused.count <= _MOST_LINE_NUMBERS and tally is self._refused:
            self._further_lines[file].append(str(line))

    def check(self) -> None:
        """Raise an error that lists the bad rows, if there are any that may not be skipped."""
        count = self._refused.count
        if not count:
            return
        lines = self._refused.examples + [
            f"{printable(file)}, also on these lines: {listed(numbers, _MOST_LINE_NUMBERS)}"
            for file, numbers in self._further_lines.items()
        ]
        if count > _MOST_LINE_NUMBERS:
            lines.append(f"and {count - _MOST_LINE_NUMBERS:,} more")
        raise HetFSError(
            f"Found {counted(count, 'bad row')}, so nothing was written:\n"
            + "".join(f"  {line}\n" for line in lines)
            + "To load the other rows, give --skip-bad-rows."
        )
