"""The calls into one instance of an FMU."""
