"""From files to a graph: a mapping says what they hold, and `stage` reads and checks them. No database is involved."""

from .guessing.suggestion import NeedsFlags
from .mapping.document import built_in
from .sources import stage, stage_repeat
from .staging.staged import Staged
from .staging.summary import LoadSummary

__all__ = ["LoadSummary", "NeedsFlags", "Staged", "built_in", "stage", "stage_repeat"]
