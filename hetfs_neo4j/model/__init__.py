"""Schemas, meta-paths, options and plans. These are plain values, and do no input or output."""
