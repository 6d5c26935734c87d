"""New values as YAML, in the style of the examples: outputs as blocks, and a fixture on one line."""

import json
import re
from typing import Any

_PLAIN = re.compile(r"(?:[\w./+]|-(?=[\w.]))(?:[\w ./+%()-]*[\w./+%()-])?")
_READ_AS_EMPTY = {"null", "Null", "NULL"}
_WIDEST_LINE = 100


def inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key)}: {inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value not in _READ_AS_EMPTY:
        return value
    written = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in written)


def needs_block(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(needs_block, value.values()))
    if not isinstance(value, list) or not value:
        return False
    return isinstance(value[0], dict) or (isinstance(value[0], list) and len(inline(value)) > _WIDEST_LINE)


def after_key(value: Any, indent: int) -> str:
    """What follows the colon of a key in that column."""
    if not needs_block(value):
        return f" {inline(value)}"
    if isinstance(value, list):
        return "".join(f"\n{list_item(each, indent + 2)}" for each in value)
    return "".join(f"\n{pair(key, each, indent + 2)}" for key, each in value.items())


def pair(key: str, value: Any, indent: int) -> str:
    return f"{' ' * indent}{inline(key)}:{after_key(value, indent)}"


def list_item(value: Any, indent: int) -> str:
    if isinstance(value, dict) and needs_block(value):
        return f"{' ' * indent}- " + "\n".join(pair(*each, indent + 2) for each in value.items()).lstrip()
    return f"{' ' * indent}- {inline(value)}"
