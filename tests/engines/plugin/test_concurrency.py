"""A seeded run of writes, rollbacks and calls from several threads, against the Cypher engine."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers.graphs import pairs, sketch

WRITERS = 3
READERS = 2
STEPS = 25
SIZE = 6  # actors, and films, in each writer's part
PAIR = "MATCH (a:Actor {key: $actor}), (m {key: $movie}) "
WRITES = [
    PAIR + "CREATE (a)-[:ACTED_IN {hetfs_weight: $value}]->(m)",
    PAIR + "MATCH (a)-[r]->(m) DELETE r",
    PAIR + "MATCH (a)-[r]->() SET r.hetfs_weight = $value",
    PAIR + "SET a.hetfs_centrality = $value, m.hetfs_content = $value",
    PAIR + "CREATE (a)-[:ACTED_IN]->(:Movie {key: 'new ' + $value})",
    PAIR + "MATCH (a)-->(new) WHERE new.key STARTS WITH 'new' DETACH DELETE new",
    PAIR + "WHERE NOT m.key ENDS WITH '0' REMOVE m:Movie",
    PAIR + "SET m:Movie",
]
PATHS = {"MAM": 1.0, "MAMAM": 0.5}
CALL = """MATCH (m:Movie {key: $key}) CALL hetfs.similar(m, $paths, {k: 99, normalize: $normalize}) YIELD node, score
    RETURN node.key AS key, score"""


def approximately(ranking):
    """Return (key, score) pairs whose scores compare equal to within rounding."""
    return [(key, pytest.approx(score, rel=1e-9)) for key, score in ranking]


@pytest.mark.filterwarnings("ignore::hetfs_neo4j.HetFSWarning")
def test_every_answer_is_that_of_cypher(db, graph, plugged):
    """Each writer has a part of the graph to itself, so it knows the right answer while the readers race it."""
    sketch(
        db,
        "\n".join(
            f"Actor:a{part}.{at} ACTED_IN Movie:m{part}.0 Movie:m{part}.{at} Movie:m{part}.{(at + 1) % SIZE}"
            for part in range(WRITERS)
            for at in range(SIZE)
        ),
    )
    graph.prepare()
    done = threading.Event()

    def call_plugin(run, part, normalize):
        """Rank from the first film of one part of the graph, and return (key, score) pairs."""
        return [tuple(row.values()) for row in run(CALL, key=f"m{part}.0", paths=PATHS, normalize=normalize)]

    def write_and_compare(part):
        """Write at random to one part, compare the engines after each step, and count the distinct rankings."""
        rng = random.Random(part)
        answers = set()
        for step in range(STEPS):
            commit = rng.random() < 0.7
            normalize = rng.random() < 0.3
            with db.transaction(commit=commit) as run:
                for query in rng.sample(WRITES, 2):
                    actor, movie = (f"{kind}{part}.{rng.randrange(SIZE)}" for kind in "am")
                    run(query, actor=actor, movie=movie, value=rng.random())
                inside = call_plugin(run, part, normalize)
            after = call_plugin(db.read, part, normalize)
            expected = approximately(pairs(graph.similar(f"m{part}.0", PATHS, 99, normalize=normalize)))
            assert after == expected, (part, step)
            assert inside == expected or not commit, (part, step)
            assert pairs(plugged.similar(f"m{part}.0", PATHS, 99, normalize=normalize)) == expected, (part, step)
            answers.add(tuple(after))
        return len(answers)

    def read_until_done(seed):
        """Call the plugin on random parts until the writers have finished, and count the calls."""
        rng = random.Random(seed)
        calls = 0
        while calls < 100_000 and not done.is_set():
            call_plugin(db.read, rng.randrange(WRITERS), rng.random() < 0.3)
            calls += 1
        return calls

    with ThreadPoolExecutor(WRITERS + READERS) as pool:
        readers = [pool.submit(read_until_done, seed) for seed in range(READERS)]
        try:
            assert min(pool.map(write_and_compare, range(WRITERS))) > STEPS // 2
        finally:
            done.set()
        assert min(reader.result() for reader in readers) > STEPS
