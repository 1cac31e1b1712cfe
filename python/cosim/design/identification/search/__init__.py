"""Finds the models that fit a record, without starting values."""
