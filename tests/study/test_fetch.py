"""Downloads, against a server of our own on loopback."""

import gzip
import hashlib
import json
import re
import socket
import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import naive
import pooch
import pytest
from commands import add_study, table, workflow
from refusals import refused

from osil._study import download
from osil._study.config import checked_config
from osil._study.fetch import fetch, main_file, verified_checksums, why_unavailable
from osil._study.studies import load_studies

BODY = b"".join(b"%.3f,%.3f\n" % tuple(row) for row in naive.blobs(200, 2, dimensions=2)[0])
SHA256 = hashlib.sha256(BODY).hexdigest()
CACHED = Path("data/raw/s/x.csv")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        how = self.path.split("/")[1]
        self.server.hits[how] += 1
        is_first, headers = self.server.hits[how] == 1, {"Location": "/ok/x.csv"}
        status = {"missing": 404, "moved": 302, "accepted": 202}.get(how, 200)
        if how == "flaky" and is_first:
            status = 503
        if how == "dropped" and is_first:
            return
        body = {"wrong": BODY[::-1], "accepted": b"", "empty": b""}.get(how, BODY)
        if how == "download":
            body = self.path.encode()
        if how in ("encoded", "cut-gzip"):
            headers["Content-Encoding"], body = "gzip", gzip.compress(BODY)
        headers["Content-Type"] = {"page": "text/html", "Page": "Text/HTML"}.get(how, "text/csv")
        if how != "unsized":
            headers["Content-Length"] = len(body)
        self.send_response(status)
        for key, value in headers.items():
            self.send_header(key, str(value))
        self.end_headers()
        if how == "stalled":
            time.sleep(0.5)
        else:
            self.wfile.write(body[:99] if how.startswith("cut") else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OSIL_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda _: None))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.hits = Counter()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def study(server, how, sha256=SHA256, name="x.csv"):
    url = f"http://127.0.0.1:{server.server_port}/{how}/{name}"
    return {"name": "s", "url": url} | ({"sha256": sha256} if sha256 else {})


def config(mirrors=(), limit=1):
    return {"mirrors": mirrors, "limits": {"download_gib": limit}}


def get(study, **settings):
    """As the rules `download` and `prepare` do."""
    fetch(study, main_file(study), config(**settings))
    return verified_checksums(study, main_file(study))


def kept():
    return [path for path in Path("data").rglob("*") if path.is_file()]


@pytest.mark.parametrize("checksum", [SHA256, None])
@pytest.mark.parametrize("how", ["ok", "moved", "flaky", "dropped", "unsized", "encoded"])
def test_download_then_cache(server, how, checksum):
    assert get(study(server, how, checksum)) == [["x.csv", SHA256]]
    assert CACHED.read_bytes() == BODY
    hits = server.hits.total()
    assert why_unavailable(study(server, how, checksum), config()) is None
    assert get(study(server, how, checksum)) and server.hits.total() == hits


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        *(("missing", "answered 404"), ("accepted", "answered 202"), ("empty", "an empty file")),
        *(("page", "a web page"), ("Page", "a web page")),
        *((how, "the download failed") for how in ("cut", "cut-gzip", "stalled")),
    ],
)
def test_a_failed_download_leaves_nothing_and_names_the_remedy(server, how, reason, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", (5, 0.1 if how == "stalled" else 5))
    with refused(match=f"s has no data: .*{reason}.*OSIL_MIRROR"):
        get(study(server, how, None))
    assert server.hits[how] == (1 if how == "empty" else 3) and not kept()


@pytest.mark.parametrize(
    ("how", "checksum", "reason"),
    [
        *((how, None, None) for how in ("ok", "moved", "flaky", "dropped")),
        ("missing", SHA256, "answered 404"),
        ("page", None, "a web page"),
        ("page", SHA256, None),  # some servers call any file a web page
    ],
)
def test_whether_the_data_can_be_had(server, how, checksum, reason):
    said = why_unavailable(study(server, how, checksum), config())
    assert said is None if reason is None else reason in said
    assert not kept()


def test_a_large_file_is_hashed_once(server, monkeypatch):
    Path("x.csv").write_bytes(BODY * 1000)
    plain, calls = hashlib.file_digest, []
    monkeypatch.setattr(hashlib, "file_digest", lambda *x: calls.append(x) or plain(*x))
    assert get(study(server, "ok", hashlib.sha256(BODY * 1000).hexdigest()), mirrors=["."])
    assert len(calls) == 1


def test_addresses_are_tried_in_order(server):
    urls = [study(server, how)["url"] for how in ("missing", "ok", "wrong")]
    assert get({"name": "s", "url": urls}) == [["x.csv", SHA256]]
    assert [*server.hits] == ["missing", "ok"]


def test_ftp_names_the_address_that_works(tmp_path):
    add_study(tmp_path, "a", "url: ftp://ftp.example.org/geo/x.gz\n")
    with refused(match="write https://ftp.example.org/geo/x.gz"):
        load_studies(checked_config({}), tmp_path)


def test_a_mirrored_name_without_the_query_counts_only_for_a_lone_study(server):
    def fetched(name):
        url = study(server, "download", name=f"?acc={name}&file={name}%5Fcounts.csv")["url"]
        add_study(Path(), name, f"url: {url}\n")
        loaded = load_studies(checked_config({"studies": name}))[name]
        get(loaded, mirrors=["."])
        return main_file(loaded)

    Path("download").write_text("a's")
    assert fetched("a").read_text() == "a's"
    assert fetched("b").name == "b_counts.csv" and "acc=b" in fetched("b").read_text()


def test_a_file_cached_without_its_query_is_still_found(server):
    wanted = study(server, "download", None, "?acc=a&file=a.csv")
    CACHED.parent.mkdir(parents=True)
    CACHED.with_name("download").write_bytes(BODY)
    origin = {"url": wanted["url"], "sha256": SHA256}
    CACHED.with_name("download.json").write_text(json.dumps(origin))
    assert get(wanted) == [["download", SHA256]] and not server.hits


def test_a_wrong_checksum_is_always_an_error(server):
    with refused(match="wrong checksum"):
        get(study(server, "wrong"))
    Path("x.csv").write_bytes(b"other")
    with refused(match="^x.csv has the wrong checksum"):
        get(study(server, "ok"), mirrors=["."])
    assert not kept()
    with refused(match="^x.csv has the wrong checksum"):
        verified_checksums({"name": "s", "path": "x.csv", "sha256": SHA256}, Path("x.csv"))
    CACHED.parent.mkdir(parents=True)
    CACHED.write_bytes(b"other")
    with refused(match="raw/s/x.csv has the wrong checksum"):
        get(study(server, "ok"))


def test_a_checksum_that_was_found_guards_the_cache(server):
    get(study(server, "ok", None))
    with refused(match="came from another address"):
        verified_checksums(study(server, "wrong", None), CACHED)
    get(study(server, "wrong", None))  # a new address is a new file
    assert CACHED.read_bytes() == BODY[::-1]
    CACHED.write_bytes(b"damaged")
    with refused(match="wrong checksum"):
        get(study(server, "wrong", None))


@pytest.mark.parametrize("how", ["ok", "unsized"])
def test_download_limit(server, how):
    with refused(match="limits.download_gib"):
        get(study(server, how), limit=1e-6)
    assert not kept()


def test_mirrors_come_first(server, monkeypatch):
    Path("x.csv").write_bytes(BODY)
    monkeypatch.setenv("OSIL_MIRROR", str(Path.cwd()))
    assert why_unavailable(study(server, "ok"), config(["absent"])) is None
    assert get(study(server, "ok"), mirrors=["absent"]) and not server.hits


def test_offline_opens_no_connection(server, monkeypatch):
    monkeypatch.setenv("OSIL_OFFLINE", "1")
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("connected"))
    assert "OSIL_OFFLINE is set" in why_unavailable(study(server, "ok"), config())
    with refused(match="OSIL_OFFLINE is set"):
        get(study(server, "ok"))


@pytest.mark.slow
def test_the_workflow_downloads_and_names_what_it_cannot_have(server):
    for how in ("ok", "missing", "cut"):
        add_study(Path(), how, f"url: {study(server, how)['url']}\nsha256: {SHA256}\n")
    said = workflow(Path(), "studies=cut,missing,ok", flags=["answers"], ok=False)
    assert "NOT RUN: missing: no mirror holds x.csv, and the server answered 404" in said
    assert "Error: cut has no data" in said and "NOT FINISHED: cut" in said
    assert "NOT FINISHED: ok" not in said
    assert table("reports/ok/clusters.tsv")["cluster"].tolist() == [0, 1] * 100
    assert {path.parent.name for path in kept() if "raw" in path.parts} == {"ok"}


@pytest.mark.slow
def test_a_collection_downloads_its_sets_and_tries_a_failed_one_again(server, tmp_path):
    Path("y.txt").write_text("a\nb\n" * 100)
    rows = [f"{x},f,{study(server, x)['url']},{SHA256},y.txt" for x in ("ok", "wrong", "missing")]
    Path("sets.csv").write_text("\n".join(["name,family,url,sha256,labels.path", *rows]))
    for _ in range(2):
        server.hits["wrong"] = 0
        config = "collection=sets.csv", "methods=ward", "studies=veronica"
        said = workflow(tmp_path, *config, flags=["collection"], ok=False)
        assert "1 of 3 sets were scored" in said and server.hits["ok"] == 1 <= server.hits["wrong"]
        assert re.search(r"Error: sets.csv, line 3 \(wrong\): .* the wrong checksum", said)
        assert re.search(r"NOT RUN: sets.csv, line 4 \(missing\): .* answered 404", said)
