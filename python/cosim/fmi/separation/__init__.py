"""Keeps what one instance of an FMU does from reaching another, now or in a later run."""
