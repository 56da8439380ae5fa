// One node's terms, heaviest first.
// Put your own node in the first line.
MATCH (n:Movie {title: 'Alien'})
MATCH (n)-[r:HETFS_HAS_TERM]->(term:HetfsTerm)
RETURN term.name AS term, r.tfidf AS tfidf, term.hetfs_degree_HETFS_HAS_TERM AS nodes
ORDER BY tfidf DESC, term;
