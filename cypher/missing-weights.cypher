// Nodes that have a relationship but lack weights: they came after the last prepare, or lie outside its labels.
MATCH (n)
WHERE n.hetfs_centrality IS NULL AND EXISTS { (n)-[r]-() WHERE r.hetfs_written IS NULL }
RETURN labels(n) AS labels, coalesce(n.name, n.title, n.id, elementId(n)) AS name
ORDER BY name
LIMIT 100;
