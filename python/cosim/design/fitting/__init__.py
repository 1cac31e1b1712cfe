"""What `identify` and `calibrate` share: reading a record, and judging a fit to it."""
