"""Vehicle routing with capacities, time windows, distance limits, several depots and mixed fleets."""

from .files import read_instance
from .instance import Instance, VehicleType
from .solve import Routing, route

__all__ = ["Instance", "Routing", "VehicleType", "read_instance", "route"]
