"""The index, which is all that a snapshot holds: building it, saving it, and checking one that was read from a file."""
