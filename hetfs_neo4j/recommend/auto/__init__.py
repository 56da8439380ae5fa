"""`recommend(auto=True)`: a mix of signals whose weights are fitted on links that are hidden from the graph.

`goal_graph` arranges the graph around the goal, and `holdout` hides some of its links. `evidence` computes the signals,
with `regression` and `rules`. `fitting` finds their weights, `model` keeps them with the snapshot, and `scorer`
applies them. docs/internals/recommend-auto.md gives the formulas.
"""
