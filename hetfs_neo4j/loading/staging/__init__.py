"""Holds a data set between reading and writing, where it is merged, checked and counted."""
