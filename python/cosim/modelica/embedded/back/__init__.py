"""A flat model to sorted equations, C and a model description."""
