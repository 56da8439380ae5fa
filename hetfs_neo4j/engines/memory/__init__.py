"""The engine that answers from compressed sparse arrays."""
