"""Keys and values as YAML that a person can read. Text from a file stays text."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

_POINTS_IN_A_ROW = 5
_FEW_POINTS = 20


def item(keys: Mapping[str, Any], indent: str, comments: Mapping[str, str]) -> Iterator[str]:
    for number, line in enumerate(block(keys, comments)):
        yield f"{indent}{'  ' if number else '- '}{line}"


def block(keys: Mapping[str, Any], comments: Mapping[str, str]) -> Iterator[str]:
    for key, value in keys.items():
        comment = f"  # {comments[key]}" if key in comments else ""
        if key in ("inputs", "matrix", "tiles"):
            yield f"{key}:{comment}"
            yield from (f"  {line}" for line in block(value, comments))
        elif key == "map":
            digits = max(len(str(led)) for row in value for led in row)
            yield f"{key}:{comment}"
            yield from (f"  - [{', '.join(f'{led:{digits}}' for led in row)}]" for row in value)
        elif key == "points" and len(value) > _FEW_POINTS:
            yield f"{key}: [{comment}"
            for at in range(0, len(value), _POINTS_IN_A_ROW):
                yield f"  {', '.join(map(inline, value[at : at + _POINTS_IN_A_ROW]))},"
            yield "  ]"
        elif isinstance(value, list):
            yield f"{key}:{comment}"
            yield from (f"  - {inline(each)}" for each in value)
        else:
            yield f"{key}: {inline(value)}{comment}"


def inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").removesuffix(".")
    if isinstance(value, str) and _needs_no_quotes(value):
        return value
    return json.dumps(value, ensure_ascii=False)


def _needs_no_quotes(text: str) -> bool:
    special = text.lower() in ("null", "true", "false", "yes", "no", "on", "off")
    return not special and re.fullmatch(r"[A-Za-z][A-Za-z0-9 _-]*", text) is not None
