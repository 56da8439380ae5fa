// Every film's five most similar films, written as SIMILAR_TO relationships. Needs the plugin.
// Put your own label, path and type in place of Movie, MAM and SIMILAR_TO. A rerun replaces the earlier results.
// The property hetfs_written, and the type's entry in written_types, keep the results out of later scores.
OPTIONAL MATCH ()-[earlier:SIMILAR_TO {hetfs_written: 'Movie'}]->()
DELETE earlier
WITH count(*) AS deleted
MATCH (m:Movie)
CALL hetfs.similar(m, 'MAM', {k: 5}) YIELD node, score, rank
CREATE (m)-[:SIMILAR_TO {score: score, rank: rank, path: 'MAM', hetfs_written: 'Movie'}]->(node)
WITH count(*) AS written
MATCH (meta:HetfsMeta)
SET meta.written_types = [type IN coalesce(meta.written_types, []) WHERE type <> 'SIMILAR_TO'] + 'SIMILAR_TO',
    meta.revision = randomUUID()
RETURN written;
