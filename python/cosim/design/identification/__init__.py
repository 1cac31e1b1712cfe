"""Low-order models with dead time, from plant records."""

from cosim.design.identification.identifying import identify

__all__ = ["identify"]
