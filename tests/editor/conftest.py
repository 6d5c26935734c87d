import pytest

from tests.editor.edited import EditedNode


@pytest.fixture(scope="module")
def shared_node(tmp_path_factory):
    with EditedNode(tmp_path_factory.mktemp("node")) as node:
        yield node


@pytest.fixture
def node(shared_node):
    """A simulated strip of four LEDs. The tests of a module share it."""
    text = shared_node.path.read_bytes()
    yield shared_node
    shared_node.path.write_bytes(text)
    assert shared_node.put(text).status == 200
