"""Servers on loopback, for the tests of the API and the page."""

import threading
from contextlib import contextmanager

from hetfs_neo4j.web import listener
from hetfs_neo4j.web.app import application

FILMS = [
    "<script>document.title='x'</script> One",
    "</text><img src=x onerror=document.title='x'> Two",
    '=HYPERLINK("x") Three',
    "-Four & 'five'",
    "Amélie 漢字",
    "Lonely",
]
PEOPLE = ["<b>Ann</b>", "Bo", "Cy", "Di", "Ed"]


@contextmanager
def serving(served, timeout=120, **options):
    """Serve a graph on a free loopback port from a thread, and yield the server's address."""
    with listener.listen("127.0.0.1", 0) as listening:
        server = listener.server(application(served, timeout=timeout, **options))
        thread = threading.Thread(target=server.run, args=[[listening]])
        thread.start()
        try:
            yield listener.address_of(listening)
        finally:
            server.should_exit = True
            thread.join()
