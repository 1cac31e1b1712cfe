"""FMU archives and instances, on FMPy. Nothing outside this package knows FMI versions."""
