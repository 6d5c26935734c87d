"""The patch's JSON Schema, with the names that only the tables of hardware know."""

from typing import Any

from pixelnode.hardware.chips import CHIPS
from pixelnode.hardware.hats import HATS
from pixelnode.hardware.plan import DRIVERS
from pixelnode.patch.colors import COLOR_NAMES
from pixelnode.patch.descriptions import described
from pixelnode.patch.model import Patch


def patch_schema() -> dict[str, Any]:
    schema = described(Patch.model_json_schema())
    output = schema["$defs"]["Output"]["properties"]
    output["chip"]["examples"] = list(CHIPS)
    output["driver"]["enum"] = list(DRIVERS)
    scene = schema["$defs"]["Scene"]["properties"]
    scene["color"] |= {"default": "white", "examples": list(COLOR_NAMES)}
    scene["color2"] |= {"default": "black", "examples": list(COLOR_NAMES)}
    schema["properties"]["hat"]["enum"] = list(HATS)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema
