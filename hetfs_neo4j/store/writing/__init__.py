"""Writing data, weights, terms and results to Neo4j, in batches of bounded size."""
