"""Bayesian network structure learning."""

from .network import learn
from .plot import plot_network

__all__ = ["learn", "plot_network"]
