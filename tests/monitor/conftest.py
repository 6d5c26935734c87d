import pytest

from tests.monitor.monitored import MonitoredNode, with_monitor
from tests.support.browser import checked_page, chromium
from tests.support.commands import require
from tests.support.pi.virtual_pi import VirtualPi


@pytest.fixture(scope="module")
def shared_node(tmp_path_factory):
    with MonitoredNode(tmp_path_factory.mktemp("node"), with_monitor()) as node:
        yield node


@pytest.fixture
def node(shared_node):
    """A simulated strip without a token. The tests of a module share it."""
    yield shared_node
    assert shared_node.post("/api/release").status == 200


@pytest.fixture
def pi():
    require("gcc")
    with VirtualPi("pi3") as pi:
        yield pi


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with checked_page(browser) as page:
        yield page
