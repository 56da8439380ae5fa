// The most central nodes of a label.
// Centrality has a mean of 1. Put your own label in place of Movie.
MATCH (n:Movie)
WHERE n.hetfs_centrality IS NOT NULL
RETURN coalesce(n.name, n.title, n.id) AS name, n.hetfs_centrality AS centrality
ORDER BY centrality DESC, name
LIMIT 10;
