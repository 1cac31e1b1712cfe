"""Estimating a plant while it runs, and controlling it by the estimate."""
