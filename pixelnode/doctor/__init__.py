"""Says whether this Pi is ready for a patch, and how to mend what is not.

It asks each bus and its driver, and may not import any one kind of them.
"""
