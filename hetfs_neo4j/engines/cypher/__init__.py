"""The engine that answers from the live database."""
