"""The editor's errors, as the API gives them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from pixelnode.errors import InputError, MachineError
from pixelnode.patch.faults import PatchError


class ConflictError(InputError):
    """The request is right, but not as things stand."""

    def __init__(self, status: int, message: str, **more: Any) -> None:
        super().__init__(message)
        self.status, self.more = status, more


def as_refusal(error: InputError | MachineError) -> dict[str, Any]:
    status, body = 400, dict[str, Any](error=str(error))
    if isinstance(error, PatchError):
        body["faults"] = [asdict(fault) for fault in error.faults]
    elif isinstance(error, ConflictError):
        status, body = error.status, body | error.more
    elif isinstance(error, MachineError):
        status = 507
    return {"status": status, "refusal": body}


@contextmanager
def writing(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MachineError(
            f"{what} cannot be saved: {error.strerror}. Nothing was changed; check that the card has room, "
            "and that the patch's owner may write to its folder"
        ) from None
