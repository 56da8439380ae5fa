"""The one search for nodes by name. Lookups, the suggestions in errors, `find` and the page all use it.

`matching` defines what matches a text and in which order, `index` finds the candidates quickly, and `search` keeps an
index for each snapshot and each live database.
"""
