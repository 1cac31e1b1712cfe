"""Systems of FMUs and Python blocks, and the master that steps them."""
