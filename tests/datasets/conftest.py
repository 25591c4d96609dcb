import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from urllib3.util import retry

from tjlc.datasets import catalog
from tjlc.datasets.sources import brainweb, cave, open_files, qcif, traffic


@pytest.fixture
def data_folder(tmp_path, monkeypatch):
    """An empty data folder."""
    monkeypatch.setenv("TJLC_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        reply = self.server.routes.get(urlsplit(self.path).path)
        if isinstance(reply, list):  # one reply for each request
            reply = reply.pop(0)
        if reply is None or isinstance(reply, int):
            return self.send_error(reply or 404)
        if reply == "hang up":
            return None
        body, headers = reply if isinstance(reply, tuple) else (reply, {})
        status, body = (body, b"") if isinstance(body, int) else (200, body)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            for one in value if isinstance(value, list) else [value]:
                self.send_header(name, str(one))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, data_folder):
    """A server on this computer that takes the place of every site. Its `routes` hold the replies, by path."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.routes, server.asked, server.pauses = {}, [], []
        monkeypatch.setattr(retry, "time", SimpleNamespace(sleep=server.pauses.append))
        root = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(cave, "SITES", (f"{root}/cave", f"{root}/old-cave"))
        monkeypatch.setattr(traffic, "SITE", f"{root}/transdim")
        monkeypatch.setattr(open_files, "SITE", f"{root}/open")
        monkeypatch.setattr(qcif, "XIPH", f"{root}/xiph")
        monkeypatch.setattr(qcif, "GITHUB", f"{root}/github")
        monkeypatch.setattr(qcif, "ASU", f"{root}/asu")
        monkeypatch.setattr(brainweb, "URL", f"{root}/brainweb?{urlsplit(brainweb.URL).query}")
        assert all(url.startswith(root) for entry in catalog.entries().values() for url in entry.urls)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
