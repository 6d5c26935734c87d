"""What the page sends, checked before it is used."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StrictInt, ValidationError

from pixelnode.editor.compiler import as_text
from pixelnode.errors import InputError
from pixelnode.patch.editing.edits import Action, Edit
from pixelnode.patch.limits import MAX_NESTING, MAX_UPLOAD_FILES
from pixelnode.text import printable


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Edit(_Body):
    action: Action
    path: Annotated[tuple[StrictInt | str, ...], Field(min_length=1, max_length=MAX_NESTING)]
    value: Any = None

    def edit(self) -> Edit:
        return Edit(self.action, self.path, self.value)


class Draft(_Body):
    text: str

    def patch_text(self) -> str:
        return as_text(self.text.encode())


class Preview(Draft):
    edits: Annotated[list[_Edit], Field(max_length=300)] = []


class Merge(Draft):
    base: str  # the patch from which the draft was made
    theirs: str  # the patch as it is now


class Guide(Draft):
    step: Literal["order", "length"]
    output: int
    fixture: int | None = None


class Export(Draft):
    kind: str
    options: dict[str, str] = {}


class _File(_Body):
    name: str
    content: str  # the page sends base64, which unpacking.py replaces by the key of the decoded file


class Import(_Body):
    files: Annotated[list[_File], Field(min_length=1, max_length=MAX_UPLOAD_FILES)]
    controller: str | None = None


_Kind = TypeVar("_Kind", bound=_Body)


def read_body(kind: type[_Kind], body: bytes) -> _Kind:
    try:
        return kind.model_validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))[:80] or "the body"
        raise InputError(printable(f"the request is wrong at {place}: {first['msg']}")) from None
