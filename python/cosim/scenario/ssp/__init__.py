"""SSP, the standard for packages of connected FMUs: reading 1.0 and 2.0, and writing 1.0."""

from cosim.scenario.ssp.reading import read_ssp

__all__ = ["read_ssp"]
