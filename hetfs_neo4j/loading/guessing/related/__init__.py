"""Guessing one mapping for several related tables, such as a database or a folder of CSV files.

1. `selection` chooses the tables and reads a sample of each, as a `scanning.ScannedTable`.
2. `row_keys` finds each table's key, and `references` its foreign keys: declared, or from `naming` and the values.
3. `layout` decides whether a table gives nodes, relationships, or further properties of another table's nodes.
4. `sections` writes the mapping. Lists, texts and property types are guessed as for a single table.

`outline` describes a mapping as text, and `load` runs these steps and stages the result.
"""
