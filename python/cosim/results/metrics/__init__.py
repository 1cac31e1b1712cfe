"""The metrics of a response."""
