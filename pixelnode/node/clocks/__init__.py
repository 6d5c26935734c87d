"""When frames start. The caller passes the time."""
