"""Decides which source supplies each slot of a universe, and what a slot shows when no source does."""
