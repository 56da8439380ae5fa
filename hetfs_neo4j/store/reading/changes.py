"""Finding out what has been committed to a database since the last look."""

import numpy as np

from ...model.arrays import Ints
from ..connection import Connection, Forbidden, Refused


class Changes:
    """Follows a database's commits. A bookmark shows whether there was one, and the plugin which nodes it touched."""

    def __init__(self, db: Connection, *, plugin: bool = True) -> None:
        """Follow the commits of `db`. With `plugin=False`, never ask the server plugin which nodes they touched."""
        self._db = db
        self.plugin = plugin  # becomes False if the server proves to have none
        self._bookmark: str | None = None
        self._token: str | None = None  # the position in the plugin's journal that has been reported

    def touched(self) -> Ints | None:
        """Return the ids of the nodes that commits have changed since the last call, or None if that is unknown."""
        bookmark = self._db.current_bookmark()
        token, nodes = self._ask_plugin()
        if nodes is None and bookmark is not None and bookmark == self._bookmark:
            # The plugin cannot tell a limited role, or the holder of another cluster member's token, what changed.
            # The old token stays, so that a commit made after the bookmark was read is still reported next time.
            return np.empty(0, np.int64)
        self._bookmark, self._token = bookmark, token
        return None if nodes is None else np.array(nodes, np.int64)

    def _ask_plugin(self) -> tuple[str | None, list[int] | None]:
        """Ask the server plugin which nodes have changed since the saved position in its journal of commits.

        Return the new position and the nodes' ids. The ids are None if the plugin cannot tell, and both are None if
        there is no plugin.
        """
        if not self.plugin:
            return None, None
        try:
            (row,) = self._db.read("CALL hetfs.touched($token) YIELD token, nodes", token=self._token)
        except (Forbidden, Refused) as error:
            if isinstance(error, Refused) and ".Procedure." not in error.code:
                raise
            self.plugin = False
            return None, None
        return row["token"], row["nodes"]
