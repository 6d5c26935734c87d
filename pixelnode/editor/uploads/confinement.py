"""Runs a job that reads an uploaded file in a child process, with a limit on its memory.

A small file can need any amount of memory to parse. The limit protects the node's other processes whatever
the file holds, and the memory goes back to the system when the child ends.
"""

import ctypes
import os
import pickle
import resource
import select
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeVar

import numpy as np
import psutil

from pixelnode.editor.refusal import RefusedInChildError, TooLargeError, as_refusal
from pixelnode.errors import InputError, MachineError
from pixelnode.monitor.privileges import die_with_parent

# With this much for another program's files, all of a node's processes together stay under 350 MB.
IMPORT_MEMORY_BYTES = 140 * 2**20
# Any patch that Apply accepts must be accepted as an upload and from a backup too. The largest take 150 MB.
PATCH_MEMORY_BYTES = 200 * 2**20
_HEARTBEAT_S = 1.0
_OUT_OF_MEMORY = 3  # the child's exit status
_FIRST_OWN_DESCRIPTOR = 3
# Only glibc has this function.
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None

_Result = TypeVar("_Result")


def run_confined(
    job: Callable[[], _Result],
    heartbeat: Callable[[], None],
    limit_s: float,
    too_large: str,
    memory_bytes: int = PATCH_MEMORY_BYTES,
) -> _Result:
    """Return the job's result. `heartbeat` is called while it runs. `too_large` is the error past a limit."""
    if sys.platform != "linux":  # only a Pi needs the limit, and macOS does not enforce one
        return job()
    editor_pid = os.getpid()
    reading_end, writing_end = os.pipe()
    if (pid := os.fork()) == 0:
        _serve(job, writing_end, memory_bytes, editor_pid)
    os.close(writing_end)
    answer = b""
    try:
        with open(reading_end, "rb") as pipe:
            give_up_s = time.monotonic() + limit_s
            while not select.select([pipe], [], [], _HEARTBEAT_S)[0]:
                if time.monotonic() > give_up_s:
                    raise TooLargeError(too_large)
                heartbeat()
            answer = pipe.read()
    finally:
        if not answer:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if status == 1:
        raise InputError("the file could not be read, through a fault in pixelnode; please report it")
    if status:  # a C library that gets no memory may end the process by a signal
        raise TooLargeError(too_large)
    refusal, result = pickle.loads(answer)
    if refusal:
        raise RefusedInChildError(refusal)
    typed_result: _Result = result
    return typed_result


def release_free_memory() -> None:
    """Give freed memory back to the system. Otherwise glibc keeps most of what compiling a rig took."""
    if _malloc_trim:
        _malloc_trim(0)


def _serve(job: Callable[[], object], pipe: int, memory_bytes: int, editor_pid: int) -> NoReturn:
    status = 1
    try:
        # The child must not keep the folder's lock, a recording or the monitor's sockets open.
        os.closerange(_FIRST_OWN_DESCRIPTOR, pipe)
        os.closerange(pipe + 1, resource.getrlimit(resource.RLIMIT_NOFILE)[0])
        die_with_parent(editor_pid)  # or it would go on writing into the next editor's upload
        _limit_memory(memory_bytes)
        try:
            answer = pickle.dumps((None, job()))
        except (InputError, MachineError) as error:
            answer = pickle.dumps((as_refusal(error), None))
        while answer:
            answer = answer[os.write(pipe, answer) :]
        status = 0
    except MemoryError:
        status = _OUT_OF_MEMORY
    except Exception:  # noqa: BLE001 - the child must never return into its parent's code
        traceback.print_exc()
    finally:
        os._exit(status)


def _limit_memory(memory_bytes: int) -> None:
    # OpenBLAS reserves a large buffer at its first use, and ends the process if it cannot.
    np.linalg.solve(np.eye(2), np.ones(2))
    # RLIMIT_AS would be too generous: it counts the 64 MB that glibc reserves for each thread as already
    # used, and malloc goes on into that reserve when the limit is reached.
    limit = psutil.Process().memory_info().data + memory_bytes
    hard_limit = resource.getrlimit(resource.RLIMIT_DATA)[1]
    if hard_limit == resource.RLIM_INFINITY or limit < hard_limit:
        resource.setrlimit(resource.RLIMIT_DATA, (limit, hard_limit))
