"""`kperp fetch-pdf` against a server on the loopback interface."""

import io
import socket
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from click.testing import CliRunner

from kperp.cli import main
from kperp.pdf.locate import download_target, source_files
from kperp.pdf.sets import load_pdf


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        body = self.server.files.get(self.path)
        self.send_response(200 if body else 404)
        for key, value in ({"Content-Length": len(body or b"")} | self.server.extra).items():
            self.send_header(key, str(value))
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.extra, server.asked = {}, {}, []
        monkeypatch.setenv("KPERP_PDF_SERVER", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def source(toy):
    return toy.write(Path("source/Toy"))


def packed(folder, *extra):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz", compresslevel=1) as archive:
        archive.add(folder, folder.name)
        for entry in extra:
            archive.addfile(entry)
    return content.getvalue()


def fetch(*arguments):
    return CliRunner().invoke(main, ["fetch-pdf", *arguments], catch_exceptions=False)


def assert_fails_cleanly(result, message):
    assert result.exit_code == 1
    assert message in result.output
    assert not list(Path("pdfsets").glob("*"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_set_is_downloaded_once_and_then_found(server, source):
    server.files["/Toy.tar.gz"] = packed(source)
    download_target("Toy").parent.mkdir(parents=True)  # as Snakemake does before a job
    assert fetch("Toy").exit_code == 0
    assert "already" in fetch("Toy").output
    assert server.asked == ["/Toy.tar.gz"]
    assert source_files("Toy")[0] == download_target("Toy")
    assert load_pdf("Toy").members == 3


def test_gzip_may_be_a_content_encoding(server, source):
    server.files["/Toy.tar.gz"] = packed(source)
    server.extra["Content-Encoding"] = "gzip"
    assert fetch("Toy").exit_code == 0
    assert contents("pdfsets/Toy") == contents(source)


def test_a_partial_copy_is_replaced_only_by_a_whole_one(server, source, toy):
    before = contents(toy.write(Path("pdfsets/Toy"), scales=[2.0], NumMembers=3))
    assert fetch("Toy").exit_code == 1
    assert contents("pdfsets/Toy") == before
    server.files["/Toy.tar.gz"] = packed(source)
    assert fetch("Toy").exit_code == 0
    assert contents("pdfsets/Toy") == contents(source)


def test_other_files_are_not_overwritten(server, source):
    server.files["/Toy.tar.gz"] = packed(source)
    Path("pdfsets/Toy").mkdir(parents=True)
    Path("pdfsets/Toy/notes.txt").write_text("mine")
    assert "notes.txt" in fetch("Toy").output
    assert contents("pdfsets/Toy") == {"notes.txt": b"mine"}


def test_a_copy_that_shadows_the_download_is_pointed_out(server, source, monkeypatch):
    server.files["/Toy.tar.gz"] = packed(source)
    monkeypatch.setenv("LHAPDF_DATA_PATH", "source")
    assert "finds source/Toy first" in fetch("Toy").output


def test_only_the_regular_files_of_the_set_are_unpacked(server, source, tmp_path):
    link = tarfile.TarInfo("Toy/Toy_0003.dat")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path / "source/Toy/Toy.info")
    strays = ["../stray", "Toy/../../stray", str(tmp_path / "stray")]
    server.files["/Toy.tar.gz"] = packed(source, link, *map(tarfile.TarInfo, strays))
    assert fetch("Toy").exit_code == 0
    assert contents("pdfsets/Toy") == contents(source)
    assert not list(tmp_path.rglob("stray"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: content[:-8] + bytes(4) + content[-4:],
        lambda content: b"<html>Please log in</html>",
    ],
    ids=["cut", "checksum", "web page"],
)
def test_a_damaged_archive_leaves_nothing(server, source, damage):
    server.files["/Toy.tar.gz"] = damage(packed(source))
    assert_fails_cleanly(fetch("Toy"), "is not a whole LHAPDF set")


@pytest.mark.parametrize("lacking", ["*2.dat", "*[12].dat", "*.info"])
def test_an_incomplete_set_leaves_nothing(server, source, lacking):
    for path in source.glob(lacking):
        path.unlink()
    server.files["/Toy.tar.gz"] = packed(source)
    assert_fails_cleanly(fetch("Toy"), "is not a whole LHAPDF set")


def test_the_unpacked_size_is_limited(server, source, monkeypatch):
    monkeypatch.setattr("kperp.pdf.download._MAX_UNPACKED", 10**5)
    server.files["/Toy.tar.gz"] = packed(source)
    assert_fails_cleanly(fetch("Toy"), "unpacks to more than")


def test_an_unknown_set():
    assert_fails_cleanly(fetch("Toy"), "there is no PDF set at")


def test_a_path_is_not_a_name(server):
    assert_fails_cleanly(fetch("../Toy"), "is not the name of an LHAPDF set")
    assert not server.asked


def test_with_no_network_the_message_says_what_to_do():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = fetch("Toy", "--server", f"http://127.0.0.1:{deaf.getsockname()[1]}")
    assert_fails_cleanly(result, "If this machine is offline, run `kperp fetch-pdf Toy`")
