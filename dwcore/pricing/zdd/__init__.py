"""Zero-suppressed decision diagrams: their builders, and pricing as a cheapest path."""
