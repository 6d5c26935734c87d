"""Holds an uploaded file on the card, and reads it within a limit on memory."""
