"""The two ways to run a plan: through Cypher, and in memory."""
