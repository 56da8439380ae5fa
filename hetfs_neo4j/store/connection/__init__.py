"""The connection to one Neo4j database, with its errors, retries and batches."""

from .batching import BATCH, in_batches
from .failures import DiskFull, Forbidden, Refused, TooLarge, Unreachable
from .retries import BRIEF_RETRY_SECONDS, retrying_for
from .sessions import BEFORE_WRITE, TRANSACTION_METADATA, Connection, Row

__all__ = [
    "BATCH",
    "BEFORE_WRITE",
    "BRIEF_RETRY_SECONDS",
    "TRANSACTION_METADATA",
    "Connection",
    "DiskFull",
    "Forbidden",
    "Refused",
    "Row",
    "TooLarge",
    "Unreachable",
    "in_batches",
    "retrying_for",
]
