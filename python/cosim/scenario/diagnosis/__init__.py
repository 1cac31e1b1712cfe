"""Finds all that is wrong with a scenario, without running it."""
