"""`fetch` against a server on this machine. No test here can reach any other."""

import hashlib
import io
import random
import socket
import tarfile
import threading
import zipfile
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ecgfast import FormatError, InputError, MissingDataError
from ecgfast.datasets import _download, _fetch
from ecgfast.datasets._fetch import fetch
from ecgfast.datasets._folders import database_folder

MITDB = {"100.hea": b"header", "100.dat": b"samples" * 999, "100.atr": b"beats", "RECORDS": b"100\n"}


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    resolve = socket.getaddrinfo

    def resolve_loopback(host, *arguments, **keywords):
        assert host == "127.0.0.1"
        return resolve(host, *arguments, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", resolve_loopback)
    monkeypatch.setattr(_fetch, "PHYSIONET", "off")
    monkeypatch.setenv("ECGFAST_MIRROR", "off")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(_download, "PAUSES", (0, 0, 0))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rpartition("/")[2]
        self.server.requests[name] += 1
        faults = self.server.faults.get(name)
        fault, body = faults.pop(0) if faults else None, self.server.files.get(self.path)
        if body is None or isinstance(fault, int):
            self.send_error(fault or 404)
            return
        tag, asked = f'"{hashlib.sha256(body).hexdigest()}"', self.headers["Range"]
        resumes = asked and self.server.takes_ranges and self.headers["If-Range"] == tag
        start = int(asked.removeprefix("bytes=").rstrip("-")) if resumes else 0
        self.send_response(416 if resumes and start >= len(body) else 206 if resumes else 200)
        if resumes:
            span = f"{start}-{len(body) - 1}" if start < len(body) else "*"
            self.send_header("Content-Range", f"bytes {span}/{len(body)}")
        body = body[start:]
        self.send_header("ETag", tag)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        body = {"cut": body[: len(body) // 2], "garbled": body[:-6] + b"xxxxxx", None: body}[fault]
        self.server.sent[name] += len(body)
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.requests = {}, {}, Counter()
        self.sent, self.takes_ranges = Counter(), True
        self.url = f"http://127.0.0.1:{self.server_port}/files"

    def publish(self, project, files, checksums=True):
        sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
        files = {**files, "SHA256SUMS.txt": sums.encode()} if checksums else files
        self.files |= {f"/files/{project}/{name}": body for name, body in files.items()}


@pytest.fixture
def server():
    with Server() as running:
        running.publish("mitdb/1.0.0", MITDB | {"x_mitdb/x_108.hea": b"other", "../1.hea": b"outside"})
        thread = threading.Thread(target=running.serve_forever, args=(0.005,))
        thread.start()
        yield running
        running.shutdown()
        thread.join()


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def tarred(files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        for name, body in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(body)
            archive.addfile(member, io.BytesIO(body))
    return data.getvalue()


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, body in files.items():
            archive.writestr(name, body)
    return data.getvalue()


def test_fetches_the_records_and_nothing_else(server, tmp_path):
    seen = []
    fetched = fetch("mitdb", tmp_path, mirror=server.url, progress=lambda *step: seen.append(step))
    assert contents(fetched.folder) == MITDB
    assert list(tmp_path.iterdir()) == [database_folder("mitdb", tmp_path)]
    assert seen[-1] == ("files", 4, 4)


@pytest.mark.parametrize("fault", [503, 429, "cut", "garbled"])
def test_passing_faults_are_retried(server, tmp_path, fault):
    server.faults["100.dat"] = [fault] * 3
    assert contents(fetch("mitdb", tmp_path, mirror=server.url).folder) == MITDB
    assert server.requests["100.dat"] == 4


def test_failure_leaves_no_database_and_the_next_run_goes_on(server, tmp_path):
    server.faults["100.dat"] = ["garbled"] * 4
    with pytest.raises(MissingDataError, match=r"100\.dat failed 4 times \(its checksum is wrong"):
        fetch("mitdb", tmp_path, mirror=server.url)
    with pytest.raises(MissingDataError, match="run: ecgfast fetch mitdb"):
        database_folder("mitdb", tmp_path)
    assert contents(fetch("mitdb", tmp_path, mirror=server.url).folder) == MITDB
    assert server.requests["100.hea"] == 1


def test_a_missing_file_is_not_retried(server, tmp_path):
    with pytest.raises(MissingDataError, match="HTTP 404"):
        fetch("nstdb", tmp_path, mirror=server.url)
    assert server.requests == {"SHA256SUMS.txt": 1}


def test_an_intact_copy_needs_no_server_and_a_damaged_one_is_mended(server, tmp_path):
    folder = fetch("mitdb", tmp_path, mirror=server.url).folder
    server.requests.clear()
    assert fetch("mitdb", tmp_path, mirror=server.url).new_files == 0
    assert not server.requests
    (folder / "100.atr").write_bytes(b"spoilt")
    (folder / "mine.txt").write_bytes(b"kept")
    assert fetch("mitdb", tmp_path, mirror=server.url).new_files == 1
    assert contents(folder) == MITDB | {"mine.txt": b"kept"}


@pytest.mark.parametrize(("name", "record"), [("cudb", "cu03"), ("vfdb", "609")])
def test_the_ventricular_databases_come_without_their_old_annotations(server, tmp_path, name, record):
    files = {f"{record}.{suffix}": suffix.encode() for suffix in ("hea", "dat", "atr")}
    server.publish(f"{name}/1.0.0", files | {f"{record}.atr-": b"old", f"{record}.xws": b"viewer"})
    assert contents(fetch(name, tmp_path, mirror=server.url).folder) == files
    assert database_folder(name, tmp_path) == tmp_path / name


def test_svdb_comes_whole_though_the_model_learns_from_a_part(server, tmp_path):
    records = {f"{name}.{kind}": name.encode() for name in ("800", "801") for kind in ("hea", "dat", "atr")}
    server.publish("svdb/1.0.0", records | {"800.xws": b"settings", "800.hea-": b"older"})
    assert contents(fetch("svdb", tmp_path, mirror=server.url).folder) == records
    assert database_folder("svdb", tmp_path) == tmp_path / "svdb"


def test_ludb_keeps_its_inner_folder(server, tmp_path):
    files = {"data/1.hea": b"h", "data/1.avf": b"a", "ludb.csv": b"c"}
    server.publish("ludb/1.0.1", files)
    assert contents(fetch("ludb", tmp_path, mirror=server.url).folder) == files
    assert database_folder("ludb", tmp_path) == tmp_path / "ludb/data"


def test_of_qtdb_only_the_cardiologists_marks_are_fetched(server, tmp_path):
    files = {f"{name}.{end}": b"x" for name in ("sel100", "sele0104") for end in ("hea", "dat", "q1c", "q2c")}
    server.publish("qtdb/1.0.0", files | {"sel100.pu0": b"a program's", "doc/index.shtml": b""})
    assert contents(fetch("qtdb", tmp_path, mirror=server.url).folder) == files
    assert database_folder("qtdb", tmp_path) == tmp_path / "qtdb"


def test_an_archive_without_a_checksum_is_checked_by_its_crc(server, tmp_path):
    lists = {"set-a/RECORDS-acceptable": b"1\n", "set-a/RECORDS-unacceptable": b"2\n"}
    archive = tarred({"set-a/1.txt": b"one", "../2.txt": b"two", "set-a/index.html": b""})
    server.publish("challenge-2011/1.0.0", {"set-a.tar.gz": archive, **lists}, checksums=False)
    server.faults["set-a.tar.gz"] = ["garbled"]
    fetched = fetch("cinc2011", tmp_path, mirror=server.url)
    assert contents(fetched.folder) == lists | {"set-a/1.txt": b"one", "set-a/2.txt": b"two"}
    assert server.requests["set-a.tar.gz"] == 2
    assert "set-a.tar.gz" in fetched.unverified


@pytest.mark.parametrize("meanwhile", ["nothing", "no ranges", "changed", "spoilt", "whole"])
def test_the_next_run_resumes_an_archive(server, tmp_path, meanwhile):
    def publish(content):
        lists = {"set-a/RECORDS-acceptable": b"1\n", "set-a/RECORDS-unacceptable": b"2\n"}
        archive = tarred({"set-a/1.txt": content})
        server.publish("challenge-2011/1.0.0", {"set-a.tar.gz": archive, **lists}, checksums=False)
        return archive

    archive = publish(content := random.Random(0).randbytes(50_000))
    server.faults["set-a.tar.gz"] = ["cut"] * 4
    with pytest.raises(MissingDataError, match="keeps what has arrived"):
        fetch("cinc2011", tmp_path, mirror=server.url)
    (part,) = tmp_path.rglob(".part.*")
    server.takes_ranges = meanwhile != "no ranges"
    if meanwhile == "changed":
        publish(content := content[::-1])
    part.write_bytes({"spoilt": bytes(99), "whole": archive}.get(meanwhile, part.read_bytes()))
    before, kept = server.sent["set-a.tar.gz"], part.stat().st_size
    assert contents(fetch("cinc2011", tmp_path, mirror=server.url).folder)["set-a/1.txt"] == content
    sent = server.sent["set-a.tar.gz"] - before
    assert sent == len(archive) - kept if meanwhile in ("nothing", "whole") else sent >= len(content)
    assert [path.name for path in tmp_path.rglob(".*")] == [".ecgfast.sha256"]


def test_challenge_2017_is_held_to_published_or_known_digests(server, tmp_path):
    archive = zipped({"training2017/A00001.hea": b"h", "training2017/REFERENCE.csv": b"old"})
    files = {"training2017.zip": archive, "REFERENCE-v3.csv": b"A00001,N\n"}
    server.publish("challenge-2017/1.0.0", files, checksums=False)
    with pytest.raises(MissingDataError, match="checksum is wrong"):
        fetch("cinc2017", tmp_path, mirror=server.url)
    server.publish("challenge-2017/1.0.0", files)
    folder = fetch("cinc2017", tmp_path, mirror=server.url).folder
    assert contents(folder) == {"A00001.hea": b"h", "REFERENCE-v3.csv": b"A00001,N\n"}


def test_a_mirror_without_records_is_refused(server, tmp_path):
    server.publish("nstdb/1.0.0", {"RECORDS": b""})
    with pytest.raises(FormatError, match="no records"):
        fetch("nstdb", tmp_path, mirror=server.url)
    assert not (tmp_path / "nstdb").exists()


def test_a_mirror_must_be_a_web_address(tmp_path):
    with pytest.raises(InputError, match="https://"):
        fetch("mitdb", tmp_path, mirror=str(tmp_path))


def test_command(server, tmp_path, run_cli, monkeypatch):
    monkeypatch.setenv("ECGFAST_MIRROR", server.url)
    refused = run_cli("fetch", "mitdb", "ptb", "--data", tmp_path)
    assert (refused.code, server.requests) == (2, {})
    assert "choose from mitdb" in refused.err
    assert "4 files written" in run_cli("fetch", "mitdb", "--data", tmp_path).out
    assert "already complete" in run_cli("fetch", "mitdb", "--data", tmp_path, "--mirror", server.url).out


@pytest.mark.parametrize(
    ("name", "marker"),
    [
        ("mitdb", "physionet.org/files/mitdb/1.0.0/100.atr"),
        ("mitdb", "mit-bih-arrhythmia-database-1.0.0/100.atr"),
        ("mitdb", "mitdb/1.0.0/100.atr"),
        ("mitdb", "100.atr"),
        ("nstdb", "nstdb/mit-bih-noise-stress-test-database-1.0.0/em.hea"),
        ("ludb", "lobachevsky-university-electrocardiography-database-1.0.1/data/1.avf"),
        ("qtdb", "qt-database-1.0.0/sel100.q1c"),
        ("cudb", "cu-ventricular-tachyarrhythmia-database-1.0.0/cu01.atr"),
        ("vfdb", "mit-bih-malignant-ventricular-ectopy-database-1.0.0/418.atr"),
        ("cinc2011", "challenge-2011/1.0.0/set-a/RECORDS-acceptable"),
        ("cinc2011", "set-a/RECORDS-acceptable"),
        ("cinc2017", "physionet.org/files/challenge-2017/1.0.0/REFERENCE-v3.csv"),
    ],
)
def test_physionets_own_layouts_are_found(tmp_path, name, marker):
    (tmp_path / marker).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / marker).touch()
    assert database_folder(name, tmp_path) == (tmp_path / marker).parent
    with pytest.raises(MissingDataError, match="ecgfast fetch"):
        database_folder("ludb" if name == "mitdb" else "mitdb", tmp_path)
