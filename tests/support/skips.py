"""The plugin that sums up skipped tests by cause, and that turns every skip into a failure in CI."""

import os
from collections import Counter

import pytest

from tests.support.quick import is_left_out

NOT_INSTALLED = " is not installed"


class SkipSummary:
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self):
        return _refuse_skips_in_ci((yield))

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_make_collect_report(self):
        return _refuse_skips_in_ci((yield))

    def pytest_terminal_summary(self, terminalreporter):
        reasons = Counter(map(_reason, terminalreporter.stats.get("skipped", [])))
        if reasons:
            terminalreporter.section("skipped tests, by cause")
            for line in _summary(reasons):
                terminalreporter.line(line)


def _refuse_skips_in_ci(report):
    if report.skipped and os.environ.get("CI") and not is_left_out(report):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report


def _reason(report):
    _path, _line, message = report.longrepr
    return message.removeprefix("Skipped: ")


def _summary(reasons):
    missing = {}
    for reason, count in sorted(reasons.items()):
        if reason.endswith(NOT_INSTALLED):
            missing[reason.removesuffix(NOT_INSTALLED)] = count
        else:
            yield f"{count:5}  {reason}"
    if missing:
        programs = ", ".join(f"{program} ({count})" for program, count in missing.items())
        yield f"{sum(missing.values()):5}  not installed: {programs}"
        yield "To install all that the tests need on Debian, run: sudo .ci/install-packages"
