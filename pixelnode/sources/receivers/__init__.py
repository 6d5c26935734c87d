"""Each protocol's rules: what counts as a source, what its packets mean, and what it is owed in reply."""
