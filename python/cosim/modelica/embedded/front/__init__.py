"""Syntax trees to a flat model: lookup, instances, arrays, functions and connections."""
