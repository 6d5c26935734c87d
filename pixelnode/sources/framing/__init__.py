"""Turns one source's packets into whole frames.

A source that sends sync packets says where its frames end (`sync.py`). For any other source the assembler
must work that out (`assembler.py`). Nothing here knows of protocols, of other sources or of the node's clock.
All times are times of arrival, which the caller passes in.
"""
