"""A scenario as Modelica text."""
