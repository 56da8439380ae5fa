"""The logic of the verb `search`, which matches a text or a vector and then follows the graph.

`scope` decides which labels are matched and which paths are followed. `words` and `vectors` turn the question into what
the indexes take, `matches` scores the indexes' results, and `ranking` adds the graph. docs/internals/search.md gives
the formulas.
"""
