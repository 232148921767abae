"""Pricing of elementary paths with resources."""
