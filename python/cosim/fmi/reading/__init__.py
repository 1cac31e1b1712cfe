"""The parts of reading a model description."""
