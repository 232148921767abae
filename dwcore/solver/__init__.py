"""`solve`: from a job to a result."""
