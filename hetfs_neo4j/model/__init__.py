"""Schemas, meta-paths, options and plans: plain values with no input or output."""
