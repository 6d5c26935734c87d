"""Decides what each LED shows. `compositor.py` has the steps, and the other modules each do one of them.

Nothing here touches a socket, a clock or a disk. The caller passes the time, and a player reads the files.
"""
