"""Scalar expressions, and the flat model that is made of them."""
