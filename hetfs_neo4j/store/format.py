"""The names of stored format 1. docs/internals/stored-format.md describes each."""

from ..model.vector_source import VectorSource

FORMAT = 1

CENTRALITY = "hetfs_centrality"
CONTENT = "hetfs_content"
DEGREE = "hetfs_degree_"  # followed by the relationship type
WEIGHT = "hetfs_weight"
MUTUAL = "hetfs_mutual"
WRITTEN = "hetfs_written"  # on a written-back result: the label that its ranking started from
VECTOR = "hetfs_vector_"  # followed by the model's fingerprint and the label, as is the next
TEXT_HASH = "hetfs_text_hash_"
WROTE = "hetfs_wrote_"  # followed by a node property: a copy of the class or group that was written there
CONFIDENCE = "hetfs_confidence_"  # followed by a node property: the confidence of the class that was written there

NEVER_SET = "hetfs_never_set"  # never stored: removing it takes a lock
ABSENT = -1  # never stored: what stands for a missing weight in a column of numbers

META = "HetfsMeta"
RELATION = "HetfsRelation"
PROFILE = "HetfsProfile"
LOCK = "HetfsLock"

PROPERTY_PREFIX = "hetfs_"  # of indexes and constraints too
LABEL_PREFIX = "Hetfs"
TYPE_PREFIX = "HETFS_"


def vector_property(label: str, source: VectorSource) -> str:
    """Return the name of the property that holds a label's vectors, which is the user's own or ours.

    Ours is named after the model, so that the vectors of two models never share a property, even if a run is killed.
    """
    return source.embedding or f"{VECTOR}{source.fingerprint}_{label}"


def text_hash_property(label: str, source: VectorSource) -> str:
    """Return the name of the property that holds the hash of the text from which a node's vector was computed."""
    return f"{TEXT_HASH}{source.fingerprint}_{label}"
