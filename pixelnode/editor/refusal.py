"""The editor's errors, as the API gives them."""

from dataclasses import asdict
from typing import Any

from pixelnode.errors import InputError, MachineError
from pixelnode.folder.lock import FolderBusyError
from pixelnode.folder.show_folder import PatchChangedError
from pixelnode.patch.faults import PatchError


class ConflictError(InputError):
    """The request is right in itself, but cannot be done as things stand."""

    def __init__(self, message: str, **details: Any) -> None:
        super().__init__(message)
        self.details = details


class TooLargeError(InputError):
    pass


class RefusedInChildError(InputError):
    """A child process has refused its job, and this is the answer that it gave."""

    def __init__(self, answer: dict[str, Any]) -> None:
        super().__init__(answer["refusal"]["error"])
        self.answer = answer


# The first kind that fits gives the HTTP status.
_STATUSES = (
    (ConflictError, 409),
    (PatchChangedError, 412),
    (TooLargeError, 413),
    (FolderBusyError, 429),
    (MachineError, 507),
    (InputError, 400),
)


def as_refusal(error: InputError | MachineError) -> dict[str, Any]:
    if isinstance(error, RefusedInChildError):
        return error.answer
    body: dict[str, Any] = {"error": str(error)}
    if isinstance(error, PatchError):
        body["faults"] = [asdict(fault) for fault in error.faults]
    elif isinstance(error, ConflictError):
        body |= error.details
    return {"status": next(status for kind, status in _STATUSES if isinstance(error, kind)), "refusal": body}
