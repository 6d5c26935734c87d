"""JSON as people type it and as JavaScript allows it: with comments and trailing commas."""

import json
import re
from typing import Any

from pixelnode.errors import InputError
from pixelnode.text import quoted

# Strings are matched too, so that nothing inside one is taken for a comment or a comma. An unclosed
# string or comment matches as far as it goes, which keeps the search linear.
_STRING = r'("(?:[^"\\\n]|\\.)*+"?)'
_COMMENT = re.compile(_STRING + r"|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_TRAILING = re.compile(_STRING + r"|,(?=\s*+[\]}])|;(?=\s*+\Z)")


def parse(text: str) -> Any:
    for pattern in (_COMMENT, _TRAILING):
        text = pattern.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: the JSON is damaged ({error.msg}); "
            "look for a missing comma, bracket or straight double quote"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("is JSON with deeper nesting or longer numbers than any layout has") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        first = members.setdefault(key.strip().lower(), value)
        if first is not value and first != value:  # NaN differs from itself
            raise InputError(f"gives {quoted(key)} twice, with different values; keep one")
    return members
