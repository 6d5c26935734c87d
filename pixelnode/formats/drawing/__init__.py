"""The wiring drawing."""
