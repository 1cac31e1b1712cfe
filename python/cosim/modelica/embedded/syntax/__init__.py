"""Modelica text to syntax trees."""
