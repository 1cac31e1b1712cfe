"""The work of an instant and of a step: its operations, their order, and who runs them."""
