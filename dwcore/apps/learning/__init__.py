"""Bayesian network structure learning."""
