"""The keys of a scenario file, and what their values mean."""
