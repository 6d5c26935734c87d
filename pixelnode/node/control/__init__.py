"""What changes a running node: the line to its monitor, and reloading."""
