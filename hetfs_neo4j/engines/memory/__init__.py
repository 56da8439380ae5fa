"""The engine that answers from a snapshot: a copy of the graph in compressed sparse arrays."""
