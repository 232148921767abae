"""Nodes, search orders, node processing and the plug-in contracts."""
