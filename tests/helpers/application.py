"""A stand-in for a user's application, which writes while we do and never retries a transaction."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import neo4j

_FILM = "MATCH (n:Film {key: $key}) SET n.views = rand()"
_ROLE = "MATCH (:Film {key: $key})<-[r:IN]-() SET r.views = rand()"
_STAR = "MATCH (:Film {key: $key})<-[:IN]-(n) SET n.views = rand()"


@contextmanager
def application(server, films):
    """During the block, keep writing to films, their relationships and their stars, locking them in any order.

    The application's first failure, such as a deadlock, is raised when the block ends.
    """
    stop, started = Event(), Event()

    def work():
        """Run random transactions of two or three writes until `stop` is set."""
        chance = random.Random(1)
        with neo4j.GraphDatabase.driver(server[0], auth=server[1]) as driver, driver.session() as session:
            while not stop.is_set():
                with session.begin_transaction() as transaction:
                    one, two, three = chance.sample(films, 3)
                    steps = chance.choice(
                        [
                            [(_FILM, one), (_FILM, two), (_FILM, three)],
                            [(_ROLE, one), (_ROLE, two)],
                            [(_FILM, one), (_STAR, one)],
                            [(_STAR, one), (_FILM, one)],
                        ]
                    )
                    for query, key in steps:
                        transaction.run(query, key=key).consume()
                        time.sleep(0.005)
                started.set()

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(work)
        try:
            started.wait(30)
            yield
        finally:
            stop.set()
        running.result()
