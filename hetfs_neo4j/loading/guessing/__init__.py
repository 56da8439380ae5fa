"""Guessing the mapping of a table that comes with a few flags, or with none.

1. `reading` works out how to read the file, and `profile` describes its columns.
2. The `roles` of the columns come from the user's `flags`. With `--auto`, `shapes` chooses the rest from a sample.
3. `builder` turns the profile and the roles into a mapping, which records every guess.

`guess` runs these steps, `suggestion` prints a mapping as flags, and `table_load` stages the result.
`repeats` and `release_0_1` give the mappings by which a database may already hold the table.
"""
