"""Branch-price-and-cut for block-structured mixed-integer programs."""
