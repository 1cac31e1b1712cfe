"""Systems written out for other tools."""
