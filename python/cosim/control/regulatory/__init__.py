"""Controllers of a single loop, and cascades of them."""
