"""Runs a step in a child process, which is killed just before a chosen system call."""

import itertools
import os
import signal
import sys
import traceback

from pixelnode.errors import InputError, MachineError

WRITING_CALLS = {"open", "write", "fsync", "replace", "unlink", "mkdir", "truncate", "rmdir"}


def work_until_killed(work, calls_before_the_crash):
    calls = itertools.count()

    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in WRITING_CALLS:
            is_of_the_folder = (
                "pixelnode/folder" in frame.f_code.co_filename or "pathlib" in frame.f_code.co_filename
            )
            is_of_a_scene = frame.f_code.co_filename.endswith("fseq_writer.py")
            if (
                (is_of_the_folder or is_of_a_scene)
                and _may_write(frame)
                and next(calls) == calls_before_the_crash
            ):
                os.kill(process, signal.SIGKILL)

    process = os.getpid()
    status = 1
    try:
        if calls_before_the_crash is not None:
            sys.setprofile(watch)
        work()
        status = 0
    except (InputError, MachineError) as error:
        print("refused:", error)
        status = 2
    except Exception:  # noqa: BLE001 - the child must never return into pytest
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(status)


def _may_write(frame):
    """Opening a file to read it is no step at which to crash."""
    return not str(frame.f_locals.get("mode")).startswith("r")
