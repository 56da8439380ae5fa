"""The query methods, written once for both `HetFS` and `Snapshot`.

Each module holds one family of verbs, as a subclass of `Queryable`. The families do not depend on each other. To add
one, write its module and list its class among the bases of `Queries`.
"""

from .all_pairs import AllPairsVerb
from .groups import GroupVerbs
from .lookup import LookupVerbs
from .pairs import PairVerbs
from .recommend import RecommendVerbs
from .search import SearchVerb
from .similar import SimilarVerbs


class Queries(SimilarVerbs, PairVerbs, RecommendVerbs, AllPairsVerb, GroupVerbs, LookupVerbs, SearchVerb):
    """All query methods together: the common base class of `HetFS` and `Snapshot`."""
