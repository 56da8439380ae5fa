"""The only code that talks to Neo4j: reading, writing, quoting and the stored format."""
