"""Helpers that know nothing of graphs: text, files, time limits, progress and packaged data."""
