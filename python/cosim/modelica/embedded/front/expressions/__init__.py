"""Expressions: from their syntax to scalars, arrays and records of `symbolic` values."""
