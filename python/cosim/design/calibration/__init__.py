"""A plant's physical parameters, from a record."""

from cosim.design.calibration.calibrating import calibrate

__all__ = ["calibrate"]
