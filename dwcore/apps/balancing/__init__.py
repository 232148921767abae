"""Assembly line balancing."""

from .plot import plot_balance
from .solving import Balance, balance

__all__ = ["Balance", "balance", "plot_balance"]
