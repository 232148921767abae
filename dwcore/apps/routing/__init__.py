"""Capacitated vehicle routing."""

from .files import read_instance
from .instance import Instance
from .solve import Routing, route

__all__ = ["Instance", "Routing", "read_instance", "route"]
