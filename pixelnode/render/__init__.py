"""Levels to wire bytes, on every frame: gather, colour, power limits and test patterns.

It may not loop over pixels in Python, or touch a socket or a clock.
"""
