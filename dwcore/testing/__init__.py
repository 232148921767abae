"""Property tests for plug-ins."""
