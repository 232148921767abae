"""Logs, plots and files out."""
