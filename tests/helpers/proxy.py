"""A relay on the loopback interface, which can cut a client off from the test server."""

import selectors
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        proxy = self.server
        if proxy.refusals > 0:
            proxy.refusals -= 1
            return
        with (
            socket.create_connection(proxy.target) as upstream,
            selectors.DefaultSelector() as ready,
            suppress(OSError),
        ):
            ready.register(self.request, selectors.EVENT_READ, upstream)
            ready.register(upstream, selectors.EVENT_READ, self.request)
            while True:
                for key, _ in ready.select():
                    data = key.fileobj.recv(65536)
                    if not data or proxy.refusals > 0:
                        return
                    key.data.sendall(data)


@contextmanager
def proxy_to(uri):
    """Yield a relay with a `uri`. Setting its `refusals` drops the open connections, and that many new ones."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Relay) as proxy:
        proxy.daemon_threads = True
        proxy.target = urlsplit(uri).hostname, urlsplit(uri).port
        proxy.refusals = 0
        proxy.uri = f"bolt://127.0.0.1:{proxy.server_address[1]}"
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        yield proxy
        proxy.shutdown()
