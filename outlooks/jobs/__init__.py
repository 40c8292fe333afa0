"""Jobs join sources, methods and the store."""
