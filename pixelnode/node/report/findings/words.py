"""Phrases that several findings use."""

from collections.abc import Collection

from pixelnode.text import ranges

MOST_OF_A_KIND = 4


def universes(numbers: Collection[int]) -> str:
    return f"universe{'s' if len(numbers) > 1 else ''} {ranges(numbers)}"
