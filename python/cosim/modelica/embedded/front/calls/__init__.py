"""Functions, and the statements that they and algorithm sections are made of."""
