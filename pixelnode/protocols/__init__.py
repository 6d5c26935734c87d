"""Bytes to events and back, a module a protocol.

It keeps no state, and may not touch a socket or a clock.
"""
