"""External C and Fortran: how it is called, compiled and linked, in the FMU or during a build."""
