"""Benders decomposition for integer blocks whose points are listed in tables. The tree branches on tenders."""
