import gzip
import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from mmas_bench.study.download import download_instances
from mmas_core import InputError, load_instance
from mmas_core.instances.optima import KnownInstance
from support import cli

CONTENT = b"EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n"
PACKED = gzip.compress(CONTENT)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves `files`: by path, the bytes to send and the length to promise."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path not in self.server.files:
                self.send_error(404)
                return
            body, promised = self.server.files[self.path]
            self.send_response(200)
            self.send_header("Content-Length", str(promised or len(body)))
            self.end_headers()
            self.wfile.write(body)

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    known = {"three": KnownInstance(3, 12, "", hashlib.sha256(CONTENT).hexdigest())}
    monkeypatch.setattr("mmas_bench.study.download.known_instances", lambda: known)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.url = {}, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("path", "body"),
    [("/three.tsp.gz", PACKED), ("/three.tsp", CONTENT), ("/tsp/three.tsp.gz", PACKED)],
    ids=range(3),
)
def test_a_download_is_found_by_name_and_not_fetched_twice(server, path, body):
    server.files[path] = body, None
    first = list(download_instances(["three"], server.url))
    assert load_instance("three").tour_length([0, 1, 2]) == 12
    server.files.clear()
    assert list(download_instances(["three"], server.url)) == first
    assert "three                  3  EUC_2D" in cli("instances").stdout


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((gzip.compress(CONTENT.replace(b"3 4", b"3 5")), None), "wrong checksum"),
        ((PACKED[:30], None), "corrupt or cut off"),
        ((PACKED[:30], len(PACKED)), "interrupted"),
        (None, "has no three.tsp.gz"),
    ],
    ids=range(4),
)
def test_a_bad_download_leaves_nothing_and_can_be_repeated(server, tmp_path, answer, cause):
    server.files = {"/three.tsp.gz": answer} if answer else {}
    with pytest.raises(InputError, match=cause):
        list(download_instances(["three"], server.url))
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    server.files["/three.tsp.gz"] = PACKED, None
    list(download_instances(["three"], server.url))
    assert load_instance("three").cities == 3


def test_the_real_checksums_and_the_command(server, tsplib, monkeypatch):
    server.files["/lin318.tsp.gz"] = gzip.compress(tsplib("lin318.tsp").read_bytes()), None
    monkeypatch.setenv("TSPLIB_URL", server.url)
    assert cli("instances", "download", "lin318").returncode == 0
    assert load_instance("lin318").optimum == 42029
    assert "did you mean 'lin318'" in cli("instances", "download", "lin381").stderr


@pytest.mark.parametrize("home", ["offline", "gone", "parked"])
def test_the_mirror_stands_in_for_a_home_that_fails(server, monkeypatch, home):
    server.files["/mirror/three.tsp"] = CONTENT, None
    server.files["/parked/three.tsp.gz"] = b"<html>This domain is for sale", None
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # and never listens
        offline = f"http://127.0.0.1:{closed.getsockname()[1]}"
        addresses = offline if home == "offline" else f"{server.url}/{home}", f"{server.url}/mirror"
        monkeypatch.setattr("mmas_bench.study.download._USUAL_ADDRESSES", addresses)
        monkeypatch.delenv("TSPLIB_URL", raising=False)
        with pytest.raises(InputError, match="another address, give --url"):
            list(download_instances(["three"], addresses[0]))
        notice, fetched = download_instances(["three"], None)
    assert notice.endswith(f"Trying the mirror {server.url}/mirror")
    assert fetched.startswith("three: ")
    assert load_instance("three").tour_length([0, 1, 2]) == 12


def test_the_list_says_why_a_file_cannot_be_used(tmp_path, monkeypatch):
    path = tmp_path / "cut.tsp"
    path.write_text("DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 5\n")
    monkeypatch.setenv("TSPLIB_DIR", str(tmp_path))
    assert f"cannot be used: {path}, line 5: expected" in cli("instances").stdout
