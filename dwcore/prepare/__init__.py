"""From the user's input to a job."""
