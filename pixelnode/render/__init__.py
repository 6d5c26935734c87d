"""A patch compiled once into index arrays and tables, which turn universes into wire bytes."""
