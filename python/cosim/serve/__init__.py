"""A run against the wall clock, as an OPC UA server."""
