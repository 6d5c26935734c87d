"""A pocket desk for `send` and `demo`. python-sacn and stupidArtnet do the sending."""
