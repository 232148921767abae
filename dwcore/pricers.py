"""Ready-made pricers for blocks of binary components, and the builders of their diagrams."""

from .pricing.stable_set import StableSetPricer
from .pricing.zdd.diagram import Zdd
from .pricing.zdd.independent import independent_set_zdd
from .pricing.zdd.knapsack import knapsack_zdd
from .pricing.zdd.pricer import ZddPricer

__all__ = ["StableSetPricer", "Zdd", "ZddPricer", "independent_set_zdd", "knapsack_zdd"]
