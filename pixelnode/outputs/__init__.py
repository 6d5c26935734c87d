"""Chips, boards, pulse timing and the drivers. Nothing here knows of DMX."""
