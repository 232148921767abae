"""Several solves of one model that share incumbents and bounds."""
