"""The pricer contract, the built-in pricers, and the choice among them."""
