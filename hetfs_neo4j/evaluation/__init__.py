"""How good a set of paths is on a graph, and which are best. It works on a copy in memory, and writes nothing."""
