"""Writes a document's short forms out, so that `ring: 24` has the keys that a form shows."""

import functools
from contextlib import suppress
from typing import Any, get_args

from pydantic import BaseModel, BeforeValidator

from pixelnode.patch.model import Patch


def expanded(value: Any, section: type[BaseModel] = Patch) -> Any:
    """A copy. What is wrong stays as it was typed, and a section that is switched off is left out."""
    if isinstance(value, list):
        return [expanded(each, section) for each in value]
    if not isinstance(value, dict):
        return value
    result = dict(value)
    for key, (inner, expand) in _sections_in(section).items():
        if key in result:
            with suppress(ValueError):
                result[key] = _as_typed(expand(result[key]))
            if (keys := expanded(result[key], inner)) is None:
                del result[key]
            else:
                result[key] = keys
    return result


def _as_typed(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: str(each) if isinstance(each, int) else each for key, each in value.items()}


@functools.cache
def _sections_in(section: type[BaseModel]) -> dict[str, tuple[type[BaseModel], Any]]:
    sections = {}
    for key, field in section.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                short_forms = (each.func for each in field.metadata if isinstance(each, BeforeValidator))
                sections[key] = kind, next(short_forms, lambda value: value)
    return sections
