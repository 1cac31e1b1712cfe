"""The ways in which an instance gets from one time to the next."""
