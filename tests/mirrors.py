"""A server on this machine that stands in for the hosts of released weights."""

import csv
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


def released_files(shared):
    """The facts of each released file, with the `route` that it has on a mirror."""
    with (shared / "facts" / "released-weights.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [row | {"route": "/{repository}/{commit}/{path}".format(**row)} for row in rows]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path)
        if content is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if self.path in self.server.cut else content)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(shared, monkeypatch):
    """It has the `files` that are at hand. The connection drops halfway through those in `cut`."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        at_hand = (row for row in released_files(shared) if row["shared_copy"])
        server.files = {row["route"]: (shared / row["shared_copy"]).read_bytes() for row in at_hand}
        server.asked, server.cut = [], set()
        monkeypatch.setenv("RPPGKIT_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
