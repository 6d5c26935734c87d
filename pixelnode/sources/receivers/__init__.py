"""Each protocol's rules: who a sender is, what its packets mean, and what it is owed in reply."""
