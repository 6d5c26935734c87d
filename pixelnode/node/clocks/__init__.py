"""Decides when each output frame starts. Nothing here reads the time: the caller passes it.

The frame loop asks its clock for `next_start_s`, prepares a frame a little before then (`render_ahead.py`),
sends it, and tells the clock that it has `started`. One such start is a tick.

`pacing.py` has `clock: fixed` and `clock: desk`. `locked.py` has `clock: locked`, which is built from the
other modules and is the place to begin reading them.
"""
