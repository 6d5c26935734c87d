"""Bytes to events and back, a module a protocol. Nothing here keeps state."""
