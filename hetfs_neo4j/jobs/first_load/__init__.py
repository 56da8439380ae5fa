"""A load into an empty database: the weights are computed first, and each node and relationship is written once."""

from .creator import Creator
from .last_steps import finish
from .new_graph import NewGraph
from .offline_import import import_anew, import_into

__all__ = ["Creator", "NewGraph", "finish", "import_anew", "import_into"]
