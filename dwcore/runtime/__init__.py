"""What every part of a running solve shares: its limits, its signals, its effort and its counters."""
