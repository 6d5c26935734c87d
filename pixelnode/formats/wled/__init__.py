"""WLED's files."""
