"""C sources, and the code that compiles, caches and loads them."""
