"""The engine that answers from the live database in plain Cypher."""
