"""A pool of processes that survives calls which crash or hang. It knows nothing of simulation."""
