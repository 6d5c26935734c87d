"""Validates a document against the model, and puts what pydantic finds into a technician's words.

A wrong value is reported and then left out, so that the later checks (pins, addresses, rates) can
report their faults in the same run. A patch with any fault never runs.
"""

import functools
import operator
import re
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pixelnode.patch.document import parse_document
from pixelnode.patch.faults import MAX_FAULTS, Faults, KeyPath
from pixelnode.patch.header import pin_advice
from pixelnode.patch.model import Fixture, Output, Patch
from pixelnode.patch.notation import size_advice, typography_advice
from pixelnode.text import closest, suggestion

_SMALLEST = "outputs: [{gpio: 18, fixtures: [{pixels: 300, universe: 1}]}]"
_HOMES: dict[str, type[BaseModel]] = {"a fixture": Fixture, "an output": Output, "the top level": Patch}
_OTHER_WORDS = {
    "pin": "gpio",
    "leds": "pixels",
    "count": "pixels",
    "length": "pixels",
    "address": "channel",
    "color_order": "order",
    "e131": "sacn",
    "ip": "host",
}


def parse_patch(text: str, faults: Faults) -> Patch:
    """The valid part of the patch. The caller raises the faults when its own checks are done."""
    document = parse_document(text, faults)
    if not isinstance(document, dict):
        what = "is empty" if document is None else "is not a patch"
        faults.add((), f"this file {what}; the smallest patch is `{_SMALLEST}`")
        raise faults.error()
    must_report = True
    while True:
        try:
            patch = Patch.model_validate(document)
            break
        except ValidationError as error:
            problems = error.errors(include_url=False)
        if must_report:
            _report(problems, document, faults)
        if len(problems) > MAX_FAULTS:
            raise faults.error()
        if must_report and (meant := _meant_keys(problems, document)):
            for path, key in meant.items():
                document = _renamed(document, path, key)
                faults.rename(path, key)
            continue
        wrong = {_removable(problem, document) for problem in problems}
        for path in sorted(wrong, key=len, reverse=True):
            document = _without(document, path)
        must_report = False
    if not patch.outputs and not faults.within(("outputs",)):
        line = faults.lines.get(("outputs",)) or max(faults.lines.values(), default=1)
        faults.add(("outputs",), f"no outputs; the smallest patch is `{_SMALLEST}`", line)
    return patch


def _report(problems: list[ErrorDetails], document: Any, faults: Faults) -> None:
    for problem in problems:
        path = _typed_part(problem["loc"], document)
        # A list looks too short to pydantic once its wrong items are gone.
        if problem["type"] != "too_short" or not faults.within(path):
            faults.add(path, _explain(problem))


def _explain(problem: ErrorDetails) -> str:
    path, context = problem["loc"], problem.get("ctx", {})
    match problem["type"]:
        case "value_error":
            return str(context["error"])
        case "extra_forbidden":
            known = list(_section_at(path[:-1]).model_fields)
            return _explain_unknown_key(str(path[-1]), str(problem["input"])[:20], known)
        case "missing":
            return f"needs `{path[-1]}`; add it"
        case "model_type":
            keys = ", ".join(_section_at(path).__annotations__)
            if isinstance(problem["input"], str) and (advice := size_advice(problem["input"])):
                if path[-1] == "tiles":
                    advice = "write `tiles: {across: 2, down: 2}`, with your numbers"
                return f"{advice}; its keys include {keys}"
            return f"takes `key: value` pairs, with a space after each colon; its keys include {keys}"
        case "tuple_type":
            return 'takes a list; start each item with "- ", or write [first, second]'
        case "too_short":
            return f"has {context['actual_length']} items; give at least {context['min_length']}"
        case "too_long":
            return f"has more than the limit of {context['max_length']:,} items"
    return problem["msg"]


def _explain_unknown_key(key: str, value: str, known: list[str]) -> str:
    if ":" in key:
        return "unknown key; put a space after the colon"
    if advice := typography_advice(key):
        return f"unknown key; {advice}"
    if "gpio" in known and re.fullmatch(r"((data|led|header|gpio)[ _-]?)?pin", key):
        number = re.search("[0-9]+", value)
        return f'unknown key; the closest is "gpio", but {pin_advice(int(number[0]) if number else 0)}'
    if key.isdigit() and len(key) == 3:
        return f"unknown key; if it is the end of a number, leave the comma out: write 1{key}, not 1,{key}"
    if key.isdigit():
        return "unknown key; if it is the end of a number, use a decimal point and no separators"
    for home, section in _HOMES.items():
        if key in section.model_fields:
            return f"unknown key here; it belongs to {home}, so check its indentation"
    return f"unknown key; {suggestion(_OTHER_WORDS.get(key, key), known)}"


def _section_at(path: KeyPath) -> type[BaseModel]:
    section: type[BaseModel] = Patch
    for key in path:
        if isinstance(key, str):
            kinds: list[Any] = [section.model_fields[key].annotation]
            while not (isinstance(kinds[0], type) and issubclass(kinds[0], BaseModel)):
                kinds = [*kinds[1:], *get_args(kinds[0])]
            section = kinds[0]
    return section


def _typed_part(path: KeyPath, document: Any) -> KeyPath:
    """The path as far as the user typed it: short forms and missing keys go further."""
    for depth, key in enumerate(path):
        typed = type(document) is list if isinstance(key, int) else type(document) is dict and key in document
        if not typed:
            return path[:depth]
        document = document[key]
    return path


def _removable(problem: ErrorDetails, document: Any) -> KeyPath:
    """The key to drop. Only an output or a fixture is emptied in place, to keep its neighbours' numbers."""
    path = _typed_part(problem["loc"], document)
    while isinstance(path[-1], int) and path[-2] not in ("outputs", "fixtures"):
        path = path[:-1]
    return path


def _meant_keys(problems: list[ErrorDetails], document: Any) -> dict[KeyPath, str]:
    """For mistyped keys that hold more keys, which would otherwise go unchecked."""
    meant: dict[KeyPath, str] = {}
    for problem in problems:
        path, value = problem["loc"], problem["input"]
        if problem["type"] == "extra_forbidden" and isinstance(value, list | dict):
            siblings = functools.reduce(operator.getitem, path[:-1], document)
            free = [key for key in _section_at(path[:-1]).model_fields if key not in siblings]
            key = closest(str(path[-1]), _section_at(path[:-1]).model_fields)
            if isinstance(value, list) and any(
                isinstance(each, dict) and {"gpio", "fixtures"} & each.keys() for each in value
            ):
                key = "outputs"
            if key and key in free:
                meant[path] = key
    return meant


def _renamed(node: Any, path: KeyPath, new: str) -> Any:
    key, rest = path[0], path[1:]
    node = node.copy()
    if rest:
        node[key] = _renamed(node[key], rest, new)
    else:
        node[new] = node.pop(key)
    return node


def _without(node: Any, path: KeyPath) -> Any:
    """A copy, because aliases share their nodes."""
    key, rest = path[0], path[1:]
    node = node.copy()
    if rest:
        node[key] = _without(node[key], rest)
    elif isinstance(key, int):
        node[key] = {}
    else:
        del node[key]
    return node
