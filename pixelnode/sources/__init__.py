"""Who is sending what: sequence, priority, merge, sync and loss. The caller passes the time."""
