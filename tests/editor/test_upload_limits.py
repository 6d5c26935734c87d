"""The limits on uploads, as the server itself enforces them on running nodes."""

import base64
import fcntl
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pixelnode.editor.uploads import unpacking
from pixelnode.editor.uploads.confinement import run_confined
from pixelnode.errors import InputError
from pixelnode.folder.lock import FolderLock
from tests.editor.edited import EditedNode, small_card
from tests.formats.large_uploads import padded_show
from tests.monitor.monitored import BEARER
from tests.support.commands import require, wait_for
from tests.support.http import Answer

MB = 2**20
ROUTE = "/api/editor/import"
UPLOAD_FOLDER = ".patch.yaml.upload"
GRID = {"grid.csv": b"0,1\n3,2\n"}
TOO_LARGE = "the files are larger than the limit of 32 MB; use `pixelnode import`"

with_and_without_length = pytest.mark.parametrize("is_chunked", [False, True], ids=["length", "chunked"])


def body_of(files: dict[str, bytes]) -> bytes:
    encoded = [{"name": name, "content": base64.b64encode(each).decode()} for name, each in files.items()]
    return json.dumps({"files": encoded}).encode()


def answer_on(connection: HTTPConnection) -> Answer:
    response = connection.getresponse()
    return Answer(response.status, response.headers, response.read().decode())


def upload(node: EditedNode, files: dict[str, bytes], is_chunked: bool = False) -> Answer:
    body = body_of(files)
    chunks = (body[start : start + MB] for start in range(0, len(body), MB))
    with closing(HTTPConnection(*node.web, timeout=120)) as connection:
        # The node may refuse the body and close the connection before all of it is sent.
        with suppress(ConnectionError):
            connection.request("POST", ROUTE, chunks if is_chunked else body, BEARER)
        return answer_on(connection)


@contextmanager
def headers_sent(node: EditedNode, length: int) -> Iterator[HTTPConnection]:
    with closing(HTTPConnection(*node.web, timeout=120)) as connection:
        connection.request("POST", ROUTE, None, BEARER | {"Content-Length": str(length)})
        yield connection


def show_of(size: int, file_count: int = 3) -> dict[str, bytes]:
    """Return a small show, and as many other files as give exactly this size and this number of files."""
    files = padded_show(2**16)
    files |= {f"note-{number}.txt": b"x" for number in range(file_count - len(files) - 1)}
    return files | {"song.mp3": bytes(size - sum(map(len, files.values())))}


def files_in(node: EditedNode) -> list[str]:
    return sorted(path.name for path in node.path.parent.iterdir())


@pytest.fixture
def node(shared_node: EditedNode) -> Iterator[EditedNode]:
    """After each test the same editor must take another upload, and the folder must be as it was."""
    before = files_in(shared_node)
    editor = shared_node.editor_process()
    yield shared_node
    assert files_in(shared_node) == before
    assert upload(shared_node, GRID).status == 200
    assert shared_node.editor_process() == editor
    assert editor.children() == []


@with_and_without_length
def test_32_mb_are_accepted_and_one_byte_more_is_refused(node, is_chunked):
    assert upload(node, show_of(32 * MB, file_count=32), is_chunked).status == 200
    for size in (32 * MB + 1, 36 * MB):
        refused = upload(node, show_of(size), is_chunked)
        assert (refused.status, refused.json["error"]) == (413, TOO_LARGE)


@with_and_without_length
def test_32_files_are_accepted_and_33_are_refused(node, is_chunked):
    assert upload(node, show_of(MB, file_count=32), is_chunked).status == 200
    refused = upload(node, show_of(MB, file_count=33), is_chunked)
    assert refused.status == 413
    assert "limit of 32 files" in refused.json["error"]


def test_a_show_whose_xml_fills_32_mb_is_accepted(node):
    answer = upload(node, padded_show(32 * MB))
    assert answer.status == 200, answer.text
    assert len(answer.json["outputs"]) == 8


def test_a_length_over_the_limit_is_refused_before_any_of_the_body_is_sent(node):
    with headers_sent(node, 48 * MB) as connection:
        refused = answer_on(connection)
    assert (refused.status, refused.json["error"]) == (413, TOO_LARGE)


def test_a_file_that_needs_too_much_memory_is_refused(node):
    # The XML parser holds all the attributes of one element at once.
    attributes = " ".join(f'a{number}=""' for number in range(1_400_000))
    refused = upload(node, {"star.xmodel": f"<custommodel {attributes}/>".encode()})
    assert refused.status == 413, refused.text
    assert refused.json["error"].startswith("reading this needs more memory than a node can spare")


def test_a_sender_that_hangs_up_leaves_nothing(node):
    folder = node.path.with_name(UPLOAD_FOLDER)
    with headers_sent(node, 2 * MB) as connection:
        connection.send(bytes(MB))
        wait_for(lambda: any(path.stat().st_size for path in folder.glob("*")))
    wait_for(lambda: not folder.exists())
    assert upload(node, GRID).status == 200


def test_a_second_upload_is_refused_and_the_first_goes_on(node):
    body = body_of(GRID)
    with headers_sent(node, len(body)) as first:
        wait_for(node.path.with_name(UPLOAD_FOLDER).exists)
        second = upload(node, GRID)
        first.send(body)
        assert answer_on(first).status == 200
    assert (second.status, second.json["error"]) == (409, "another upload is under way; wait for that")


@pytest.mark.parametrize(
    ("files", "opening"),
    [
        (GRID, "# Imported from grid.csv ("),
        (padded_show(2**16), "# Imported from xlights_networks.xml, xlights_rgbeffects.xml ("),
    ],
    ids=["file", "folder"],
)
def test_the_opening_comment_names_the_users_files(node, files, opening):
    answer = upload(node, files)
    assert answer.json["text"].startswith(opening)
    assert UPLOAD_FOLDER not in answer.text


@pytest.mark.parametrize(
    ("files", "opening"),
    [
        ({"a.csv": b""}, "a.csv: is empty"),
        ({"a.fseq": bytes(17 * MB)}, "a.fseq: is larger than"),
        ({"a.yaml": bytes(5 * MB)}, "a.yaml: is larger than"),
        ({"a.txt": b"a", "b.txt": b"b"}, "the upload: is a folder"),
        (padded_show(2**16) | {"xlights_rgbeffects.xml": b"<xrgb>"}, "the upload: xlights_rgbeffects.xml: "),
    ],
    ids=["empty", "large", "large patch", "no show", "damaged show"],
)
def test_an_error_names_the_users_files(node, files, opening):
    error = upload(node, files).json["error"]
    assert error.startswith(opening)
    assert UPLOAD_FOLDER not in error


def test_the_kernel_ends_the_editor_first_and_the_node_last(node):
    pids = (node.process.pid, node.monitor_process().pid, node.editor_process().pid)
    of_node, of_monitor, of_editor = (int(Path(f"/proc/{pid}/oom_score_adj").read_text()) for pid in pids)
    assert of_node < of_monitor < of_editor


def test_an_editor_without_root_imports_a_file_and_a_show():
    require(root=True)
    owner = 4321
    # Only root may enter pytest's own temporary folders.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "patch.yaml").touch()
        for path in (folder, folder / "patch.yaml"):
            os.chown(path, owner, owner)
        with EditedNode(folder) as node:
            for files in (GRID, padded_show(2**16), {"copy.yaml": node.path.read_bytes()}):
                answer = upload(node, files)
                assert answer.status == 200, node.log
            assert set(node.editor_process().uids()) == {owner}


def test_a_full_card_gives_507_and_keeps_nothing(tmp_path):
    with small_card(tmp_path, "4m"), EditedNode(tmp_path) as node:
        before = files_in(node)
        room = shutil.disk_usage(tmp_path).free
        # The smaller upload fits in base64, and fills the card when its files are decoded beside that.
        for size, is_chunked in ((room, False), (room, True), (room // 2, False)):
            refused = upload(node, show_of(size), is_chunked)
            assert refused.status == 507
            assert refused.json["error"].endswith("delete a scene to make room")
            assert files_in(node) == before
        assert upload(node, GRID).status == 200


@pytest.mark.slow
def test_the_child_does_not_hold_the_folders_lock(tmp_path):
    """The parent lets go of the lock while the child runs, so only the child could still be holding it."""
    folder = tmp_path / "show"
    folder.mkdir()
    started = tmp_path / "started"
    checked = tmp_path / "checked"
    lock = FolderLock(folder)

    def job() -> str:
        started.touch()
        wait_for(checked.exists)
        return "done"

    def take_the_lock_as_another_program() -> None:
        if started.exists() and not checked.exists():
            lock.release()
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            finally:
                os.close(descriptor)
            checked.touch()

    lock.acquire()
    assert run_confined(job, take_the_lock_as_another_program, 120, "too large") == "done"


def unpacked(body: bytes) -> tuple[dict[str, bytes], str | None]:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "upload"
        path.write_bytes(body)
        paths, controller = unpacking.unpack(path, Path(name) / "files")
        return {each.name: each.read_bytes() for each in paths}, controller


@given(st.lists(st.binary(max_size=99), min_size=1, max_size=3), st.text(), st.integers(6, 40), st.booleans())
def test_any_spelling_of_the_json_gives_the_same_files(contents, controller, part_bytes, is_escaped):
    files = {f'{number} "content": \u00fc': content for number, content in enumerate(contents)}
    encoded = [{"content": base64.encodebytes(each).decode(), "name": name} for name, each in files.items()]
    body = json.dumps({"files": encoded, "controller": None}, indent=1, ensure_ascii=is_escaped)
    if is_escaped:  # as the JSON libraries of PHP, .NET and Java write these characters
        body = body.replace("/", r"\/").replace("+", r"\u002B").replace("=", r"\u003d")
    body = body.replace('"controller": null', f'"controller": {json.dumps(controller)}')
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(unpacking, "_PART_BYTES", part_bytes)
        assert unpacked(body.encode()) == (files, controller)


def test_every_truncation_of_a_request_is_refused():
    body = body_of(GRID | {"b\u00fchne.csv": b"1"})
    for length in range(len(body)):
        with pytest.raises(InputError, match="the request is wrong"):
            unpacked(body[:length])


@pytest.mark.parametrize(
    "content", ['"MQ"', '"MQ==MQ=="', '"M*Q="', '"\u00fc"', r'"\x"', "5", "null", '["MQ=="]']
)
def test_a_content_that_is_not_base64_is_refused(content):
    with pytest.raises(InputError, match=r"the request is wrong at files\.0\.content"):
        unpacked(f'{{"files": [{{"name": "a", "content": {content}}}]}}'.encode())


def test_only_the_contents_may_be_long():
    with pytest.raises(InputError, match="more than 64 KB beside"):
        unpacked(body_of({"a" * 2**16: b"1"}))
