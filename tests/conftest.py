import compileall
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from tests.support.commands import REPOSITORY, require
from tests.support.pi.virtual_pi import VirtualPi

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A background job starts with SIGINT ignored, and the programs that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skips_in_ci((yield))


def _refuse_skips_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report
