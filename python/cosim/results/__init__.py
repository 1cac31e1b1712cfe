"""What a run recorded, its files, and its metrics."""
