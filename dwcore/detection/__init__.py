"""Finding blocks in a model that came without them."""
