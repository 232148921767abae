"""Pricing and subtrees on Dask workers."""
