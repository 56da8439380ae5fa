"""The verbs that describe the graph: `find`, `schema` and `profiles`."""

import pandas as pd

from ..model.options import ONLY_LABEL, K
from ..search.node_lookup import NodeName, find_nodes
from ..search.overview import Overview, overview
from ..search.tables import node_table, profile_table
from .base import Queryable


class LookupVerbs(Queryable):
    """The methods that show which nodes, labels, relations and profiles a graph has."""

    def find(
        self, text: NodeName, *, label: str | None = None, k: int = 10, timeout: float | None = None
    ) -> pd.DataFrame:
        """Look nodes up by a key, a name, part of a name or a misspelt name.

        Args:
            text: What to look for.
            label: Look only at the nodes with this label.
            k: The most rows to return.
            timeout: The seconds after which to give up.

        Returns:
            A DataFrame of label, key and name, with the best match first.

        Example:
            >>> graph.find("sigourney", k=1)
               label               key              name
            0  Actor  Sigourney Weaver  Sigourney Weaver
        """
        k, label = K.check(k), ONLY_LABEL.check(label)
        with self._time_limit(timeout):
            return node_table(self._with_engine(lambda engine: find_nodes(engine, text, label, k), fresh=True))

    def schema(self, *, timeout: float | None = None) -> Overview:
        """Describe the graph's labels and relations, and suggest meta-paths to try.

        Args:
            timeout: The seconds after which to give up.

        Returns:
            An overview with three DataFrames: `labels`, `relations` (with each one's contribution μ) and `paths`. It
            prints as text, a notebook draws it, and `save_html` saves the drawing.

        Example:
            >>> graph.schema().relations[["type", "edges"]].head(2)
                   type  edges
            0  ACTED_IN    867
            1  DIRECTED    211
        """
        with self._time_limit(timeout):
            return self._with_engine(lambda engine: overview(engine.catalog), fresh=True)

    def profiles(self, *, timeout: float | None = None) -> pd.DataFrame:
        """List the profiles that `tune` has saved. A query uses one with `profile=NAME`.

        Args:
            timeout: The seconds after which to give up.

        Returns:
            A DataFrame of name, task, target, label (that of the sources), metric and gain.

        Example:
            >>> graph.profiles()[["name", "task", "target"]]
                name   task    target
            0  roles  links  ACTED_IN
        """
        with self._time_limit(timeout):
            profiles, _ = self._profiles_and_types()
        return profile_table(profiles)
