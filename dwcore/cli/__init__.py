"""The dwcore command."""
