"""Fitting a staged data set to what the database holds already, before anything is written."""

from .keys import join_keys
from .readings import reading_for

__all__ = ["join_keys", "reading_for"]
