"""`make quick` and the summary of skips, each tried on a small suite of its own."""

import os
import subprocess
import sys

import pytest

from tests.support.commands import REPOSITORY

SUITE = """
import subprocess, sys, pytest
from tests.support.commands import require, wait_for

@pytest.fixture(scope="module")
def process():
    return subprocess.run([sys.executable, "-c", ""])

def test_pure(): pass
def test_failing(): assert False
def test_with_a_process(process): pass
def test_with_the_same_process(process): pass
def test_waiting(): wait_for(lambda: True)
def test_other_cause(): pytest.skip("this is a Pi")

@pytest.mark.slow
def test_slow(): pass

@pytest.mark.parametrize("program", ["absent-a", "absent-a", "absent-b"])
def test_with_a_program(program): require(program)
"""


@pytest.fixture
def run_suite(tmp_path):
    def run(*options, ci=""):
        (tmp_path / "test_suite.py").write_text(SUITE)
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-c",
            REPOSITORY / "pyproject.toml",
            "-p",
            "tests.conftest",
        ]
        command += ["-p", "no:cacheprovider", "--rootdir", tmp_path, *options, tmp_path]
        environment = os.environ | {"CI": ci}
        done = subprocess.run(command, cwd=REPOSITORY, env=environment, capture_output=True, text=True)
        return done.stdout

    return run


@pytest.mark.parametrize("workers", ["0", "1"])
def test_quick_leaves_out_processes_waiting_and_slow_tests_without_calling_them_skips(run_suite, workers):
    output = run_suite("--quick", "--numprocesses", workers)
    assert "1 failed, 1 passed, 1 skipped, 7 left out in" in output
    assert "not installed" not in output


def test_skips_are_summed_up_by_cause_and_failures_are_listed(run_suite):
    output = run_suite("--numprocesses", "1")
    assert (
        "    1  this is a Pi\n"
        "    3  not installed: absent-a (2), absent-b (1)\n"
        "To install all that the tests need on Debian, run: sudo .ci/install-packages\n"
    ) in output
    assert "SKIPPED" not in output
    (failure,) = [line for line in output.splitlines() if line.startswith("FAILED")]
    assert "test_failing" in failure
    assert "1 failed, 5 passed, 4 skipped in" in output


def test_in_ci_a_skip_fails_and_a_test_that_is_left_out_does_not(run_suite):
    assert "5 failed, 5 passed in" in run_suite(ci="true")
    assert "2 failed, 1 passed, 7 left out in" in run_suite("--quick", ci="true")
