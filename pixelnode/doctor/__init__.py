"""Says whether this Pi is ready for a patch, and how to mend what is not."""
