"""Ready-made pricers for paths with resources and for families of sets, and the builders of their diagrams."""

from .pricing.paths.pricer import PathPricer, Resource
from .pricing.stable_set import StableSetPricer
from .pricing.zdd.diagram import Zdd
from .pricing.zdd.independent import independent_set_zdd
from .pricing.zdd.knapsack import knapsack_zdd
from .pricing.zdd.pricer import ZddPricer

__all__ = ["PathPricer", "Resource", "StableSetPricer", "Zdd", "ZddPricer", "independent_set_zdd", "knapsack_zdd"]
