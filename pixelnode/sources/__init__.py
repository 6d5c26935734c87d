"""Who is sending what: receivers/ has each protocol's rules, then come framing/, merging and loss.

It may not touch a socket or a clock: the caller passes the datagrams and the time.
"""
