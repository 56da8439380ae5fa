"""From a table and its flags to a mapping that records every guess."""
