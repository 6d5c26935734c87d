"""A statistical claim must not pass by the luck of one seed."""

import pytest

seeds = pytest.mark.parametrize("seed", range(1, 21))


def in_turn(seed, choices):
    """Let the seed pick a parameter too, so that the cases do not multiply."""
    return choices[seed % len(choices)]
