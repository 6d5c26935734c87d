import compileall
import signal

import pytest
from hypothesis import HealthCheck, settings

from tests.support.commands import REPOSITORY, require
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.quick import QuickTests
from tests.support.skips import SkipSummary

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A background job starts with SIGINT ignored, and the programs that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out tests that start a process or wait")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes several seconds, so `make quick` leaves it out")
    config.pluginmanager.register(SkipSummary())
    if config.getoption("--quick"):
        config.pluginmanager.register(QuickTests())


def pytest_sessionstart():
    """Where Python is told to write no bytecode, each of some hundred commands would compile it all again."""
    compileall.compile_dir(REPOSITORY / "pixelnode", quiet=2)


@pytest.fixture
def pi():
    require("gcc")
    with VirtualPi("pi4") as pi:
        yield pi


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests of each of these folders share a system, so they stay on one worker, in order."""
    for item in items:
        if item.path.parent.name in ("deploy", "arm"):
            item.add_marker(pytest.mark.xdist_group(item.path.parent.name))
