"""Loads CSV files that are laid out for `neo4j-admin database import`."""
