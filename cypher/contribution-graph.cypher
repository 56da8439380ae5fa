// The contribution graph: which labels each relation joins, and its contribution.
// It reads every relationship once.
MATCH (a)-[r]->(b)
WHERE r.hetfs_weight IS NOT NULL
WITH DISTINCT labels(a) AS start, type(r) AS type, labels(b) AS finish
MATCH (relation:HetfsRelation {type: type})
RETURN start, type, finish, coalesce(relation.user_contribution, relation.contribution) AS contribution
ORDER BY contribution DESC, type;
