"""Downloads, against a server of our own on loopback."""

import gzip
import hashlib
import json
import socket
import threading
import time
import zlib
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import urllib3
from commands import add_study

from osil._base.errors import InputError
from osil._pipeline import download
from osil._pipeline.config import checked_config
from osil._pipeline.fetch import attempt, fetch, mirror_folders, source_of
from osil._pipeline.files import Files
from osil._pipeline.studies import load_studies

BODY = b"1,2\n" * 500
SHA256 = hashlib.sha256(BODY).hexdigest()
PACKED = gzip.compress(BODY, mtime=0)
ENCODED = {
    "encoded": ("gzip", PACKED),
    "x-gzip": ("x-gzip", PACKED),
    "deflate": ("deflate", zlib.compress(BODY)),
    "bare-deflate": ("deflate", zlib.compress(BODY)[2:-4]),
    "not-gzip": ("gzip", BODY),
    "cut-gzip": ("gzip", PACKED[:-9]),
    "brotli": ("br", b"?"),
}
OLD = "Mon, 01 Jan 2001 00:00:00 GMT"
DATED = {
    "dated": {"Last-Modified": OLD},
    "weak": {"Last-Modified": OLD, "ETag": 'W/"a"'},
    "fresh": {"Last-Modified": "Fri, 01 Jan 2900 00:00:00 GMT"},
}
RECEIPT, CACHED = Path("receipt.json"), Path("data/raw/s/x.csv")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        how = self.path.split("/")[1]
        self.server.hits[how] += 1
        self.server.ranges.append(self.headers["Range"])
        first, body, headers = self.server.hits[how] == 1, BODY, {"Location": "/ok/x.csv"}
        status = {"missing": 404, "moved": 302, "accepted": 202}.get(how, 200)
        if first and how in ("flaky", "busy"):
            status, headers = (503, {}) if how == "flaky" else (429, {"Retry-After": "1"})
        if how in ("resumable", "changing"):
            headers["ETag"] = '"new"' if how == "changing" and not first else '"old"'
            if self.headers["Range"] and self.headers["If-Range"] == headers["ETag"]:
                start = int(self.headers["Range"][6:-1])
                headers["Content-Range"] = f"bytes {start}-{len(BODY) - 1}/{len(BODY)}"
                status, body = 206, BODY[start:]
        if how == "careless":  # it has changed, and ignores If-Range
            headers["ETag"] = '"old"' if first else '"new"'
            if self.headers["Range"]:
                headers["Content-Range"] = f"bytes 500-{len(BODY) - 1}/{len(BODY)}"
                status, body = 206, BODY[500:]
        if how in DATED:
            headers |= DATED[how]
            self.server.conditions.append(self.headers["If-Range"])
            if self.headers["Range"]:
                headers["Content-Range"] = f"bytes 500-{len(BODY) - 1}/{len(BODY)}"
                status, body = 206, BODY[500:]
        if how == "dropped" and first:
            return
        if how in ENCODED:
            headers["Content-Encoding"], body = ENCODED[how]
        body = {"wrong": BODY[::-1], "accepted": b"", "empty": b""}.get(how, body)
        body = self.path.encode() if how == "download" else body
        self.send_response(status)
        headers["Content-Type"] = {"page": "text/html", "Page": "Text/HTML"}.get(how, "text/csv")
        for key, value in (
            headers | ({} if how == "unsized" else {"Content-Length": len(body)})
        ).items():
            self.send_header(key, str(value))
        if how in ("twice", "contrary"):
            self.send_header("Content-Length", str(len(body) + (how == "contrary")))
        self.end_headers()
        if how == "stalled":
            time.sleep(0.5)
        elif how in ("changing", "careless") and first:
            self.wfile.write(b"x" * 500)
        elif how in DATED and first:
            self.wfile.write(BODY[:500])
        else:
            self.wfile.write(body[: {"cut": 99, "resumable": 500}.get(how)])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OSIL_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.hits, server.ranges, server.conditions = Counter(), [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def source(server, how, sha256=SHA256, name="x.csv"):
    url = f"http://127.0.0.1:{server.server_port}/{how}/{name}"
    return source_of({"name": "s", "url": url} | ({"sha256": sha256} if sha256 else {}))


def get(source, mirrors=(), strict=False, limit=1):
    fetch(Files([], [RECEIPT]), source, mirrors, strict, limit, "first")
    return json.loads(RECEIPT.read_text())


@pytest.mark.parametrize("how", ["ok", "moved", "flaky", "unsized"])
def test_download_then_cache(server, how):
    assert get(source(server, how))["checksums"] == [["x.csv", SHA256]]
    assert CACHED.read_bytes() == BODY
    hits = server.hits.total()
    assert get(source(server, how))["available"]
    assert server.hits.total() == hits


@pytest.mark.parametrize(
    ("how", "tries"),
    [("missing", 1), ("cut", 3), ("stalled", 3), ("page", 1), ("accepted", 1), ("empty", 1)],
)
def test_a_failed_download_leaves_nothing_and_names_the_remedy(server, how, tries, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", (5, 0.1 if how == "stalled" else 5))
    receipt = get(source(server, how, None))
    assert not receipt["available"] and "OSIL_MIRROR" in receipt["remedy"]
    assert server.hits[how] == tries
    assert not list(CACHED.parent.iterdir())
    with pytest.raises(InputError, match="has no data"):
        get(source(server, how, None), strict=True)


def test_a_cut_is_noticed_where_urllib3_accepts_it(server, monkeypatch):
    plain = urllib3.HTTPResponse.__init__

    def as_in_version_1(response, *args, **options):
        plain(response, *args, **options | {"enforce_content_length": False})

    monkeypatch.setattr(urllib3.HTTPResponse, "__init__", as_in_version_1)
    assert "ended after 99 of 2,000 bytes" in get(source(server, "cut", None))["reason"]


@pytest.mark.parametrize("checked", [True, False])
@pytest.mark.parametrize(("name", "content"), [("x.csv.gz", PACKED), ("x.csv", BODY)], ids=len)
def test_content_encoding(server, name, content, checked):
    get(source(server, "encoded", checked and hashlib.sha256(content).hexdigest(), name))
    assert CACHED.with_name(name).read_bytes() == content


def test_retry_after_is_obeyed(server, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    assert get(source(server, "busy"))["available"] and waits == [1]


def test_a_broken_download_goes_on_where_it_stopped(server):
    get(source(server, "resumable", None))
    assert CACHED.read_bytes() == BODY
    assert server.ranges == [None, "bytes=500-", "bytes=1000-", "bytes=1500-"]


@pytest.mark.parametrize("checksum", [SHA256, None])
@pytest.mark.parametrize("how", DATED)
def test_only_a_strong_date_is_a_condition(server, how, checksum):
    get(source(server, how, checksum))
    assert CACHED.read_bytes() == BODY
    assert server.conditions == [None, OLD if how == "dated" else None]


def test_a_media_type_has_no_letter_case(server):
    assert "a web page" in get(source(server, "Page", None))["reason"]


@pytest.mark.parametrize(
    "how",
    ["changing", "careless", "dropped", "twice", "x-gzip", "deflate", "bare-deflate", "not-gzip"],
)
def test_the_right_bytes_from_an_odd_server(server, how):
    get(source(server, how, None))
    assert CACHED.read_bytes() == BODY


@pytest.mark.parametrize(
    ("how", "reason"),
    [("cut-gzip", "cannot be unpacked"), ("brotli", "as 'br'"), ("contrary", "different lengths")],
)
def test_or_else_the_reason(server, how, reason):
    assert reason in get(source(server, how, None))["reason"]
    assert not list(CACHED.parent.iterdir())


@pytest.mark.parametrize("checksum", [SHA256, None])
def test_data_served_as_a_web_page_are_tried_again_with_a_checksum(server, checksum, monkeypatch):
    wanted = source(server, "page", checksum)
    with monkeypatch.context() as offline:
        offline.setenv("OSIL_OFFLINE", "1")
        get(wanted)
    assert (attempt(RECEIPT, wanted, [], strict=False) != "first") == bool(checksum)


def test_a_large_file_is_hashed_once(server, monkeypatch):
    monkeypatch.setitem(globals(), "BODY", BODY * 1000)
    plain, calls = hashlib.file_digest, []
    monkeypatch.setattr(hashlib, "file_digest", lambda *x: calls.append(x) or plain(*x))
    assert get(source(server, "ok", hashlib.sha256(BODY).hexdigest()))["available"]
    assert len(calls) == 1


def test_addresses_are_tried_in_order(server):
    urls = [source(server, how)["url"] for how in ("missing", "ok", "wrong")]
    assert get(source_of({"name": "s", "url": urls}))["available"]
    assert [*server.hits] == ["missing", "ok"]


def test_ftp_names_the_address_that_works(tmp_path):
    add_study(tmp_path, "a", "kind: features\nurl: ftp://ftp.example.org/geo/x.gz\n")
    with pytest.raises(InputError, match="write https://ftp.example.org/geo/x.gz"):
        load_studies(checked_config({}), tmp_path)


def test_a_mirrored_name_without_the_query_counts_only_for_a_lone_study(server):
    def fetched(name):
        url = source(server, "download", name=f"?acc={name}&file={name}%5Fcounts.csv")["url"]
        add_study(Path(), name, f"kind: features\nurl: {url}\n")
        study = load_studies(checked_config({"studies": name}))[name]
        return Path(get(source_of(study), mirrors=["."])["path"])

    Path("download").write_text("a's")
    assert fetched("a").read_text() == "a's"
    assert fetched("b").name == "b_counts.csv" and "acc=b" in fetched("b").read_text()


def test_a_file_cached_without_its_query_is_still_found(server):
    wanted, old = (
        source(server, "download", None, "?acc=a&file=a.csv"),
        CACHED.with_name("download"),
    )
    old.parent.mkdir(parents=True)
    old.write_bytes(BODY)
    old.with_suffix(".json").write_text(json.dumps({"url": wanted["url"], "sha256": SHA256}))
    assert get(wanted)["path"] == str(old) and not server.hits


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
