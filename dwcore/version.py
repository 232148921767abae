"""The version of dwcore."""

__version__ = "0.1.0"
