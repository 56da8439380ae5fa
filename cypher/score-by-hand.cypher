// The MAM score of two films, by hand: 0.8 · μ · Σ w · w' · g(actor)² over their shared actors.
// Each step has a MATCH of its own, because one pattern would never use a relationship twice.
MATCH (a:Movie {title: 'Alien'}), (b:Movie {title: 'Aliens'}), (relation:HetfsRelation {type: 'ACTED_IN'})
MATCH (a)<-[first:ACTED_IN]-(actor:Actor)
MATCH (actor)-[second:ACTED_IN]->(b)
WITH coalesce(relation.user_contribution, relation.contribution) AS mu, first.hetfs_weight * second.hetfs_weight AS w,
     actor.hetfs_content * actor.hetfs_centrality / actor.hetfs_degree_ACTED_IN AS g
RETURN sum(0.8 * mu * w * g ^ 2) AS score;
