"""Modelica source to FMU: the cache, and the two compilers behind it."""
