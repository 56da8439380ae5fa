// One node's weights, with a row for each of its edges.
// Put your own node in the first line.
MATCH (n:Movie {title: 'Alien'})
MATCH (n)-[r]-(other)
WHERE r.hetfs_weight IS NOT NULL
WITH n, type(r) AS type, other, sum(r.hetfs_weight * CASE WHEN r.hetfs_mutual THEN 0.5 ELSE 1.0 END) AS weight
RETURN n.hetfs_centrality AS centrality, n.hetfs_content AS content, type, n['hetfs_degree_' + type] AS degree,
       coalesce(other.name, other.title, other.id) AS neighbour, weight
ORDER BY type, weight DESC, neighbour;
