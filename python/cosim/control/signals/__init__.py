"""Sources, and blocks that shape a signal."""
