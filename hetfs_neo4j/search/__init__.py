"""What every engine shares: finding a node, the query methods, and the shape of their results."""
