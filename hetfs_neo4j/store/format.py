"""The names of stored format 1. docs/stored-format.md describes each."""

FORMAT = 1

CENTRALITY = "hetfs_centrality"
CONTENT = "hetfs_content"
DEGREE = "hetfs_degree_"  # followed by the relationship type
WEIGHT = "hetfs_weight"
MUTUAL = "hetfs_mutual"

META = "HetfsMeta"
RELATION = "HetfsRelation"
LOCK = "HetfsLock"
BOOKKEEPING = (META, RELATION, LOCK)

PROPERTY_PREFIX = "hetfs_"  # of indexes and constraints too
LABEL_PREFIX = "Hetfs"
TYPE_PREFIX = "HETFS_"
