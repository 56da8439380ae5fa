"""Turns rows into nodes and relationships, by a mapping file, by flags, or by the source's own headers."""
