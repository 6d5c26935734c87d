"""A statistical claim must not pass by the luck of one seed."""

import pytest

# `make quick` runs only the first seed. The whole suite runs all 20.
seeds = pytest.mark.parametrize(
    "seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 21))]
)


def in_turn(seed, choices):
    """Let the seed pick a parameter too, so that the cases do not multiply."""
    return choices[seed % len(choices)]
