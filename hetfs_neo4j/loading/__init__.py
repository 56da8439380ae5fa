"""From files to a graph: a mapping says what they hold, `stage` checks them, `Staged.write` stores them."""

from .mapping_file import built_in
from .staging import Staged, stage
from .summary import LoadSummary

__all__ = ["LoadSummary", "Staged", "built_in", "stage"]
