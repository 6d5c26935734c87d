"""QLC+ workspaces, in and out."""
