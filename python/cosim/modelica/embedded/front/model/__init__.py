"""The model's variables, and the equations of its sections and connections."""
