"""A whole system near its steady state: whether it is stable, and the margins of each loop."""
