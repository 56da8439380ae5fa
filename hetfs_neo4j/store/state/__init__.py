"""The state of a database: our bookkeeping, its counts and catalog, and the writer's lock."""
