"""Reconciling a staged data set with what the database already holds, before anything is written."""

from .keys import match_key_properties
from .readings import consistent_reading, mappings_to_store

__all__ = ["consistent_reading", "mappings_to_store", "match_key_properties"]
