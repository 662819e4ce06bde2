"""Downloads, against a server of our own on loopback."""

import hashlib
import json
import socket
import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from osil._errors import InputError
from osil._pipeline import download
from osil._pipeline.fetch import attempt, fetch, mirror_folders, source_of

BODY = b"1,2\n" * 500
SHA256 = hashlib.sha256(BODY).hexdigest()
RECEIPT, CACHED = Path("receipt.json"), Path("data/raw/s/x.csv")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        how = self.path.split("/")[1]
        self.server.hits[how] += 1
        flaky = how == "flaky" and self.server.hits[how] == 1
        self.send_response(503 if flaky else {"missing": 404, "moved": 302}.get(how, 200))
        self.send_header("Location", "/ok/x.csv")
        self.send_header("Content-Type", "text/html" if how == "page" else "text/csv")
        if how != "unsized":
            self.send_header("Content-Length", str(len(BODY)))
        self.end_headers()
        if how == "stalled":
            time.sleep(0.5)
        else:
            self.wfile.write({"cut": BODY[:99], "wrong": BODY[::-1]}.get(how, BODY))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OSIL_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.hits = Counter()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def source(server, how, sha256=SHA256):
    url = f"http://127.0.0.1:{server.server_port}/{how}/x.csv"
    return source_of({"name": "s", "url": url} | ({"sha256": sha256} if sha256 else {}))


def get(source, mirrors=(), strict=False, limit=1):
    fetch(source, mirrors, strict, limit, "first", RECEIPT)
    return json.loads(RECEIPT.read_text())


@pytest.mark.parametrize("how", ["ok", "moved", "flaky", "unsized"])
def test_download_then_cache(server, how):
    assert get(source(server, how))["checksums"] == [["x.csv", SHA256]]
    assert CACHED.read_bytes() == BODY
    hits = server.hits.total()
    assert get(source(server, how))["available"]
    assert server.hits.total() == hits


@pytest.mark.parametrize(
    ("how", "tries"), [("missing", 1), ("cut", 3), ("stalled", 3), ("page", 1)]
)
def test_a_failed_download_leaves_nothing_and_names_the_remedy(server, how, tries, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", (5, 0.1 if how == "stalled" else 5))
    receipt = get(source(server, how, None))
    assert not receipt["available"] and "OSIL_MIRROR" in receipt["remedy"]
    assert server.hits[how] == tries
    assert not list(CACHED.parent.iterdir())
    with pytest.raises(InputError, match="has no data"):
        get(source(server, how, None), strict=True)


def test_a_wrong_checksum_is_always_an_error(server):
    with pytest.raises(InputError, match="wrong checksum"):
        get(source(server, "wrong"))
    assert not list(CACHED.parent.iterdir())
    Path("x.csv").write_bytes(b"other")
    with pytest.raises(InputError, match="^x.csv has the wrong checksum"):
        get(source(server, "ok"), mirrors=["."])
    CACHED.write_bytes(b"other")
    with pytest.raises(InputError, match="raw/s/x.csv has the wrong checksum"):
        get(source(server, "ok"))


def test_a_checksum_that_was_found_guards_the_cache(server):
    get(source(server, "ok", None))
    get(source(server, "wrong", None))  # a new address is a new file
    assert CACHED.read_bytes() == BODY[::-1]
    CACHED.write_bytes(b"damaged")
    with pytest.raises(InputError, match="wrong checksum"):
        get(source(server, "wrong", None))


@pytest.mark.parametrize("how", ["ok", "unsized"])
def test_download_limit(server, how):
    with pytest.raises(InputError, match="limits.download_gib"):
        get(source(server, how), limit=1e-6)
    assert not list(CACHED.parent.iterdir())


def test_mirrors_come_first(server, monkeypatch):
    Path("x.csv").write_bytes(BODY)
    monkeypatch.setenv("OSIL_MIRROR", str(Path.cwd()))
    assert get(source(server, "ok"), mirror_folders(["absent"]))["available"]
    assert not server.hits


def test_offline_opens_no_connection_and_a_later_run_picks_up(server, monkeypatch):
    wanted = source(server, "ok")
    with monkeypatch.context() as offline:
        offline.setenv("OSIL_OFFLINE", "1")
        offline.setattr(socket.socket, "connect", lambda *_: pytest.fail("connected"))
        assert not get(wanted)["available"]
        assert attempt(RECEIPT, wanted, ["."], strict=False) == "first"
        assert attempt(RECEIPT, wanted, ["."], strict=True) != "first"
    assert attempt(RECEIPT, wanted, [], strict=False) != "first"
    get(wanted)
    assert attempt(RECEIPT, wanted, [], strict=False) == "first"
    CACHED.write_bytes(BODY[::-1])
    assert attempt(RECEIPT, wanted, [], strict=False) != "first"
