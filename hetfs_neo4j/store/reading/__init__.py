"""Reading nodes and whole graphs from Neo4j."""
