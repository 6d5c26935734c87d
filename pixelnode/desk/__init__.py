"""A pocket desk for `send` and `demo`. python-sacn and stupidArtnet do the sending.

It may not use our own codecs, so that it stays an independent check of them.
"""
