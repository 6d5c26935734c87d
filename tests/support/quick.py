"""The plugin behind `make quick`, which leaves out every test that needs another process or has to wait.

No list of such tests is kept, because it would go stale. Each test is started, and it is stopped at the
moment when it or one of its fixtures starts a process, calls `require` or calls `wait_for`. Only a test that
is slow for another reason needs a marker: `@pytest.mark.slow`.
"""

import sys

import pytest

_REASON = "left out of the quick tests"
# Python raises one of these audit events before it starts a process, whichever library asks for that.
_PROCESS_EVENTS = frozenset({"subprocess.Popen", "os.fork", "os.posix_spawn", "os.system"})

_is_in_quick_test = False


def leave_out_if_quick():
    """Stop the current test if only the quick tests are being run."""
    if _is_in_quick_test:
        pytest.skip(_REASON)


def is_left_out(report):
    return report.skipped and _REASON in str(report.longrepr)


class QuickTests:
    def __init__(self):
        sys.addaudithook(_audit)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item):
        if item.get_closest_marker("slow"):
            item.add_marker(pytest.mark.skip(reason=_REASON))
        return (yield from _watched())

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self):
        return (yield from _watched())

    @pytest.hookimpl(tryfirst=True)
    def pytest_report_teststatus(self, report):
        """Count these tests under a name of their own, because a skip means that something is missing."""
        return ("left out", "", "LEFT OUT") if is_left_out(report) else None


def _watched():
    """Only setup and the test itself are watched, so that collection and clean-up are never cut short."""
    global _is_in_quick_test
    _is_in_quick_test = True
    try:
        return (yield)
    finally:
        _is_in_quick_test = False


def _audit(event, _arguments):
    if event in _PROCESS_EVENTS:
        leave_out_if_quick()
