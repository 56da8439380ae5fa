"""`classify` and `cluster`, on a graph in memory. docs/internals/groups.md describes the methods."""
