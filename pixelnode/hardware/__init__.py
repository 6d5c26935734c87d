"""Facts and arithmetic about chips, boards and buses, and what a Pi's own files say of it.

Nothing here opens a device or needs Linux, as patches are checked on any computer.
"""
