"""Recommendations: the nodes that a source is likeliest to link to next.

A *goal* is the relationship type or path to predict. It leads from *sources* to *targets*. A *signal* is one way to
score the targets from a source's existing links, and a *mix* is a weighted sum of signals.
docs/internals/recommend.md gives the formulas.
"""
