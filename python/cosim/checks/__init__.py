"""Judging runs against a scenario's limits and references, and optimising against those."""
