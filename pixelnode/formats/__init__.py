"""Layouts in, desk files out."""
