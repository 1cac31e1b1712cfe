"""Saving a run that is taken step by step, and going back to it."""
