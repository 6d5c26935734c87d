"""The receive path: datagrams and their times go in, and the desks' merged levels come out.

A source is one desk on one protocol. A stream is what one source sends on one universe. A packet of levels
passes these steps:

1. `receivers/` applies its protocol's rules. `fast_path.py` skips them for a packet that repeats the header
   of its stream's last one and has the next sequence number.
2. `source_table.py` knows every source and stream, admits new ones and removes those that are lost.
3. `framing/` collects a source's packets into whole frames.
4. `jitter_buffer.py` keeps those frames until `playout.py` finds that it is their turn.
5. `merging/` decides which source supplies each slot, and what a slot shows when no source does.

`input_stage.py` joins the steps. Nothing here touches a socket or a clock: the caller passes the time.
"""
