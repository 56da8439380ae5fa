"""The names of stored format 1. docs/internals/stored-format.md describes each."""

FORMAT = 1

CENTRALITY = "hetfs_centrality"
CONTENT = "hetfs_content"
DEGREE = "hetfs_degree_"  # followed by the relationship type
WEIGHT = "hetfs_weight"
MUTUAL = "hetfs_mutual"
WRITTEN = "hetfs_written"  # on a written-back result: the label that its ranking started from

NEVER_SET = "hetfs_never_set"  # never stored: removing it takes a lock
ABSENT = -1  # never stored: what stands for a missing weight in a column of numbers

META = "HetfsMeta"
RELATION = "HetfsRelation"
PROFILE = "HetfsProfile"
LOCK = "HetfsLock"

PROPERTY_PREFIX = "hetfs_"  # of indexes and constraints too
LABEL_PREFIX = "Hetfs"
TYPE_PREFIX = "HETFS_"
